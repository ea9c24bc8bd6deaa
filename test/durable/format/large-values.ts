export class Money {
  constructor(amount, currency) {
    Object.assign(this, { amount, currency })
  }
}

export const CODECS = [
  {
    name: 'money',
    match: Money,
    store: ({ amount, currency }) => ({ amount, currency }),
    fetch: ({ amount, currency }) => new Money(amount, currency),
  },
]

const listOf = (item) => (length) => Array.from({ length }, (_, index) => item(index))

const EURO = { code: 'EUR', name: 'The euro, as the members of the euro area use it', digits: 2 }

export const equalTags = listOf(() => 'awaiting-manual-review-by-finance')

export const similarRows = listOf((id) => ({
  id,
  status: 'awaiting-manual-review',
  region: 'europe-west-frankfurt',
  channel: 'partner-marketplace',
  carrier: 'express-overnight-air',
}))

/** Lists of any length, of the kinds of data that take much more room in one format than in the other. */
export const LISTS = {
  'equal tags': equalTags,
  'rows that share four strings': similarRows,
  'equal texts outside ASCII': listOf(() => '注文は確認待ちです🚚'),
  'equal texts that start with #': listOf(() => '#awaiting-manual-review'),
  'equal fractions': listOf(() => 1 / 3),
  'equal BigInts': listOf(() => 10n ** 30n),
  'distinct texts': listOf((index) => `order-${index}`),
  'small numbers': listOf((index) => index % 10),
  'undefined and NaN': listOf((index) => (index % 2 ? undefined : Number.NaN)),
  'empty objects': listOf(() => ({})),
  pairs: listOf((index) => [index % 3, index % 5]),
  'one object, many times': listOf(() => EURO),
  'objects with a long key': listOf((index) => ({ [EURO.name]: index })),
  'Maps and Sets': listOf((index) => new Map([['awaiting-manual-review', new Set([index % 2])]])),
  Dates: listOf((index) => new Date(index)),
  'equal Buffers': listOf(() => Buffer.alloc(60, 7)),
  'values with a codec that share an object': listOf((index) => new Money(index % 7, EURO)),
  'a list with one hole'(length) {
    const list = Array(length).fill(1)
    delete list[1]
    return list
  },
}
