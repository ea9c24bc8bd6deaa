const MOST_CALLS = 100
const MOST_CHARACTERS = 1_000_000
/** While the database is idle, this many calls go at once, so that it works on them as this process prepares the next. */
const ENOUGH_CALLS = 8

interface Batch<Item, Answer> {
  readonly items: Map<string, Item>
  characters: number
  readonly answers: Promise<ReadonlyMap<string, Answer>>
  /** Sends it. */
  readonly close: () => void
}

/**
 * Joins the calls of one turn of the event loop into one statement. A run's cost is mostly round trips and commits, so
 * runs that are busy together share them, and a run that is alone waits for nothing.
 */
export function batched<Item, Answer>(
  send: (items: Item[]) => Promise<ReadonlyMap<string, Answer>>,
): (uid: string, item: Item, characters?: number) => Promise<Answer | undefined> {
  let open: Batch<Item, Answer> | undefined
  let underWay = 0

  function begin(): Batch<Item, Answer> {
    const items = new Map<string, Item>()
    let go: () => void
    const answers = new Promise<void>((resolve) => {
      go = resolve
    })
      .then(() => send([...items.values()]))
      .finally(() => underWay--)
    const close = (): void => {
      if (open?.items !== items) return
      open = undefined
      underWay++
      go()
    }
    setImmediate(close)
    return { items, characters: 0, answers, close }
  }

  return async (uid, item, characters = 0) => {
    // A statement can change a row only once.
    if (open && (open.items.has(uid) || open.characters + characters > MOST_CHARACTERS)) open.close()
    open ??= begin()
    const { items, answers, close } = open
    items.set(uid, item)
    open.characters += characters
    if (items.size >= (underWay < 2 ? ENOUGH_CALLS : MOST_CALLS)) close()
    return (await answers).get(uid)
  }
}
