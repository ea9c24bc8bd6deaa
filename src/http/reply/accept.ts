import { parseHeaderValue } from '../request/header-value.js'

interface Range {
  readonly type: string
  readonly quality: number
  /** 2 for `text/html`, 1 for `text/*`, and 0 for any type. */
  readonly precision: number
  readonly place: number
}

/**
 * The type that an Accept header likes best, as RFC 9110 has it: a type's quality is that of the most precise range that
 * takes it in. Between equals the more precise wins, then the one that the header has first. The default is the first.
 */
export function negotiate(header: string | undefined, types: readonly string[]): string {
  const ranges = (header ?? '').split(',').map(toRange)
  const offers = types.flatMap((type) => {
    const [range] = ranges.filter((one) => takesIn(one, type)).sort((a, b) => b.precision - a.precision)
    return range && range.quality > 0 ? { ...range, type } : []
  })
  const [best] = offers.sort((a, b) => b.quality - a.quality || b.precision - a.precision || a.place - b.place)
  return best?.type ?? (types[0] as string)
}

function toRange(text: string, place: number): Range {
  const { type, parameters } = parseHeaderValue(text)
  const quality = Number.parseFloat(parameters.get('q') ?? '')
  const precision = type.startsWith('*') ? 0 : type.endsWith('/*') ? 1 : 2
  return { type, quality: Number.isNaN(quality) ? 1 : Math.min(quality, 1), precision, place }
}

function takesIn({ type, precision }: Range, offered: string): boolean {
  const lower = parseHeaderValue(offered).type
  return precision === 0 || (precision === 1 ? lower.startsWith(type.slice(0, -1)) : lower === type)
}
