import { type Address, addressText } from '../../interpreter/ports/durable.js'

/** Whether the step is in a handler, a rollback or a reminder. The first `depth` steps of the address do not count. */
export function isBeside(address: Address, depth = 0): boolean {
  return address.some(({ label = 0 }, index) => label < 0 && index >= depth)
}

/** Returns a test of whether an entry is at this step or below it. */
export function isWithin(step: Address): (entry: { readonly address: Address }) => boolean {
  const text = addressText(step)
  return ({ address }) => addressText(address).startsWith(text)
}

/** How many steps two addresses have in common, from their start. */
export function sharedLength(one: Address, other: Address): number {
  const differs = one.findIndex(
    ({ name, label, round }, depth) =>
      name !== other[depth]?.name || label !== other[depth].label || round !== other[depth].round,
  )
  return differs < 0 ? one.length : differs
}

/** The address of the step whose handler, rollback or reminder this one is in, looking no further up than `depth`. */
export function ownerOfAside(address: Address, depth: number): Address | undefined {
  const index = address.findIndex(({ label = 0 }, level) => level >= depth && label < 0)
  return index < 0 ? undefined : address.slice(0, index)
}
