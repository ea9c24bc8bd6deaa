// A key is made from the names down to a piece of code, and from the name of that code. A deployment can put other code
// behind a step. A stored run then notes a move, by which the new code goes on with the key of the old.

/** The name and the label of each step on a way down. In a loop, the round stands in the place of the label. */
export type Path = readonly (readonly [name: string, label: number])[]

/** The way down to a piece of code, and its name. */
export interface Place {
  readonly path: Path
  readonly code: string
}

/** Its places and paths start below the step that has the move. */
export interface KeyMove {
  /** The code that is `at` one place has its key made `as` if it were at the other. */
  readonly at: Place
  readonly as: Place
  /** The step that has that code, or that rollback, today. */
  readonly owner: Path
  readonly formerOwners: readonly Path[]
}

/** For the code that a step runs, and for its rollback. */
export interface KeyMoves {
  readonly code?: KeyMove
  readonly rollback?: KeyMove
}

/** The place that a key is made from, by the moves of one step. No two places give the same one. */
export function movedPlace(place: Place, { code, rollback }: KeyMoves = {}): Place {
  const moves = [code, rollback].filter((move) => move !== undefined)
  const own = moves.find(({ at }) => isSamePlace(at, place))
  if (own) return own.as
  const isTaken = moves.some(({ as }) => isSamePlace(as, place))
  return isTaken ? { path: [...place.path, ['displaced', 0]], code: place.code } : place
}

export function isSamePlace(one: Place, other: Place): boolean {
  return one.code === other.code && isSamePath(one.path, other.path)
}

export function isSamePath(one: Path, other: Path): boolean {
  return JSON.stringify(one) === JSON.stringify(other)
}
