// What a reader of the docs knows about a chain. It shares nothing with the library's types.
//
// Keys are a Map from a name to SURE or MAYBE. Every key holds a number.
// An effect is what a step does: the keys that it `gives`, the `reasons` that it may fail for, and whether it always
// `ends` the run.

export const SURE = 'sure'
export const MAYBE = 'maybe'

export const NOTHING = { gives: new Map(), reasons: [], ends: false }

export const keysAs = (certainty, names) => new Map([...names].map((name) => [name, certainty]))

export const namesOf = (keys, certainty) => [...keys.keys()].filter((name) => keys.get(name) === certainty)

/** A key that was sure stays so. */
export function over(keys, gives) {
  const all = new Map(keys)
  for (const [name, certainty] of gives) if (all.get(name) !== SURE) all.set(name, certainty)
  return all
}

export const perhaps = (effect) => ({ ...effect, gives: keysAs(MAYBE, effect.gives.keys()), ends: false })

export const inTurn = (first, second) => ({
  gives: over(first.gives, second.gives),
  reasons: [...first.reasons, ...second.reasons],
  ends: first.ends || second.ends,
})

/** One of the arms runs. A key is sure if each arm gives it or ends the run. */
export function oneOf(arms) {
  const names = arms.flatMap(({ gives }) => [...gives.keys()])
  const goingOn = arms.filter(({ ends }) => !ends)
  const isSure = (name) => goingOn.length > 0 && goingOn.every(({ gives }) => gives.get(name) === SURE)
  return {
    gives: new Map(names.map((name) => [name, isSure(name) ? SURE : MAYBE])),
    reasons: arms.flatMap(({ reasons }) => reasons),
    ends: goingOn.length === 0,
  }
}

export const withReasons = (effect, reasons) => ({ ...effect, reasons: [...effect.reasons, ...reasons] })

/** The keys under other names. Those that `names` does not list are left behind. */
export function renamed(keys, names) {
  const listed = Object.entries(names).filter(([from]) => keys.has(from))
  return new Map(listed.map(([from, to]) => [to, keys.get(from)]))
}
