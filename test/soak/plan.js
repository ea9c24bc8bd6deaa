// What each run of the soak is to go through. The lists have lengths with no common factor, so every mix occurs.

export const SAVE_MODES = ['waits', 'steps']

/** `cancelAt` is the call after which the client cancels. */
const FATES = [
  { fate: 'ships', endings: ['success'] },
  { fate: 'cancelled', endings: ['cancelled'], cancelAt: 'start' },
  { fate: 'shipThrows', endings: ['failure'] },
  // It ships only if its process is lost between the refusal and the save of it.
  { fate: 'shipFailsOnce', endings: ['failure', 'success'] },
  { fate: 'ships', endings: ['success'] },
  { fate: 'cancelled', endings: ['cancelled'], cancelAt: 'paid' },
  { fate: 'jobFails', endings: ['failure'] },
  { fate: 'refundThrows', endings: ['failure'] },
  { fate: 'ships', endings: ['success'] },
  { fate: 'cancelled', endings: ['cancelled'], cancelAt: 'first' },
  { fate: 'cancelRacesEnd', endings: ['cancelled', 'success'] },
]

/** The part of the flow that only some runs enter, with the charges that it must leave. */
const EXTRAS = [
  { extra: 'branch', owed: [] },
  { extra: 'loop', owed: ['item[0]', 'item[1]'] },
  { extra: 'arms', owed: ['left', 'right'] },
  { extra: 'retry', owed: ['handling'] },
  { extra: 'jobRetry', owed: [] },
]

/** Random kills seldom hit the worst moments, so in these mixes the process dies as the bank books an entry. */
const DEATHS = { 0: 'charge tip', 3: 'refund deposit', 50: 'refund fee', 53: 'refund fee' }

export function planOf(n) {
  const mix = Math.floor(n / SAVE_MODES.length) % (FATES.length * EXTRAS.length)
  const { extra, owed } = EXTRAS[mix % EXTRAS.length]
  return {
    n,
    uid: `run-${n}`,
    save: SAVE_MODES[n % SAVE_MODES.length],
    ...FATES[mix % FATES.length],
    extra,
    owed: ['deposit', 'fee', ...owed, 'hold', 'ship'],
    diesAt: DEATHS[mix],
  }
}
