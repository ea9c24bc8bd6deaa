type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false

/** `exact<number>()(value)` compiles only if the value's type is exactly `number`. */
export function exact<Expected>() {
  return <Actual>(_value: Actual, ..._mismatch: Same<Expected, Actual> extends true ? [] : [never]) => {}
}
