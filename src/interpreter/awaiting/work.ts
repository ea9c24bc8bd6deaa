/**
 * How one interpreter serves sync and async runs alike. A piece of work returns `undefined` when it is already done,
 * and otherwise a `Pending`, on which the callers hang what comes next. When the step's promise settles, the whole
 * list runs at once: an async step costs one promise reaction however deep it sits, and a sync run costs none.
 */
export type Work = Pending | undefined

export class Pending {
  readonly next: ((argument: never) => Work) | undefined
  readonly argument: unknown
  outer: Pending | undefined = undefined

  constructor(next?: (argument: never) => Work, argument?: unknown) {
    this.next = next
    this.argument = argument
  }
}

/** Does `next` when `work` is done. The hot paths pass `argument` rather than allocate a closure. */
export function after(work: Work, next: () => Work): Work
export function after<Argument>(work: Work, next: (argument: Argument) => Work, argument: Argument): Work
export function after(work: Work, next: (argument: never) => Work, argument?: unknown): Work {
  if (!work) return next(argument as never)
  work.outer = new Pending(next, argument)
  return work.outer
}

/** A wait is over, and led to `first`. Runs all that hung on it, from `next` on, up to the next wait. */
export function proceed(next: Pending | undefined, first?: Work): void {
  let work = first
  let outer = next
  for (; outer && !work; outer = outer.outer) work = outer.next?.(outer.argument as never)
  if (work) work.outer = outer
}

/** Work written as a generator, which yields each piece that it waits for. */
export type Routine<Answer = void> = Generator<Work, Answer, void>

export function drive(routine: Routine): Work {
  for (let piece = routine.next(); !piece.done; piece = routine.next()) {
    if (piece.value) return after(piece.value, drive, routine)
  }
  return undefined
}

export function* handOn<Answer>(routine: Routine<Answer>, take: (answer: Answer) => void): Routine {
  take(yield* routine)
}
