import { isRowRefusal } from './errors.js'

const MOST_CALLS = 100
const MOST_CHARACTERS = 1_000_000
/** While the database is idle, this many calls go at once, so that it works on them as this process prepares the next. */
const ENOUGH_CALLS = 8

/** An answer is a promise where its call had to be sent again. */
type Answers<Answer> = ReadonlyMap<string, Answer | Promise<Answer | undefined>>

interface Batch<Item, Answer> {
  readonly items: Map<string, Item>
  characters: number
  readonly answers: Promise<Answers<Answer>>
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

  /** One row that is refused takes its statement with it, so the halves are sent again until that row is alone. */
  async function sendApart(items: ReadonlyMap<string, Item>): Promise<Answers<Answer>> {
    try {
      return await send([...items.values()])
    } catch (error) {
      if (items.size === 1 || !isRowRefusal(error)) throw error
      const calls = [...items]
      const halves = [calls.slice(0, items.size >> 1), calls.slice(items.size >> 1)]
      return new Map(
        halves.flatMap((half) => {
          const answers = sendApart(new Map(half))
          return half.map(([uid]) => [uid, answers.then((found) => found.get(uid))] as const)
        }),
      )
    }
  }

  function begin(): Batch<Item, Answer> {
    const items = new Map<string, Item>()
    let go: () => void
    const answers = new Promise<void>((resolve) => {
      go = resolve
    })
      .then(() => sendApart(items))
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
