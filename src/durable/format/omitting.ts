// JSON leaves out a field that is `undefined`. These keep what is empty or false out of the stored text.

export function unlessEmpty<List extends readonly unknown[]>(list: List): List | undefined {
  return list.length > 0 ? list : undefined
}

export function unlessFalse(flag: boolean | undefined): true | undefined {
  return flag || undefined
}
