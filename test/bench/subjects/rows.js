export const rowsOf = (size) =>
  Array.from({ length: size }, (_, id) => ({ id, sku: `sku-${id}`, price: id % 97, tags: ['new', 'sale'], size: { width: id % 5, height: 2 } }))

export function deeplyFrozen(rows) {
  for (const row of rows) for (const part of [row, row.tags, row.size]) Object.freeze(part)
  return Object.freeze(rows)
}
