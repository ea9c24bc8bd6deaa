import type { OptionRule } from './options.js'

const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 } as const

/**
 * Milliseconds, or a number with a unit: `ms`, `s`, `m`, `h`, `d` or `w`.
 *
 * @example
 * const patience: Duration = '30s'
 */
export type Duration = number | `${number}${keyof typeof UNITS}`

/** `NaN` for anything that is not a duration. */
export function toMilliseconds(duration: unknown): number {
  if (typeof duration !== 'string')
    return Number.isFinite(duration) && (duration as number) >= 0 ? (duration as number) : NaN
  const [, amount, unit] = /^(\d*\.?\d+) ?([a-z]+)$/.exec(duration) ?? []
  return Number(amount) * UNITS[unit as keyof typeof UNITS]
}

/** In the largest unit up to days that divides it. */
export function formatDuration(milliseconds: number): string {
  const fits = ([unit, size]: [string, number]): boolean =>
    unit !== 'w' && milliseconds >= size && milliseconds % size === 0
  const [unit, size] = Object.entries(UNITS).findLast(fits) ?? ['ms', 1]
  return `${milliseconds / size}${unit}`
}

export const DURATION: OptionRule = {
  expected: "milliseconds, or a duration such as '500ms', '30s', '10m', '2h', '3d' or '1w'",
  test: (value) => toMilliseconds(value) >= 0,
}

/** Past this, about 25 days, `setTimeout` fires at once. */
export const LONGEST_TIMER = 2 ** 31 - 1
