export type Status = 'success' | 'failure' | 'cancelled' | 'terminated' | 'waiting' | 'running'

/** Why a strand stopped. `skip` and `succeed` stop it early but well. */
export type Outcome = 'skip' | 'succeed' | 'failure' | 'cancelled' | 'terminated' | 'exception' | 'waiting'

export function isGood(outcome: Outcome | undefined): boolean {
  return outcome === undefined || outcome === 'skip' || outcome === 'succeed'
}

/** The outcome that stands when a second one follows: the first bad one, else the further-reaching good one. */
export function stronger(first: Outcome | undefined, second: Outcome | undefined): Outcome | undefined {
  if (!isGood(first) || second === undefined) return first
  return first === 'succeed' && second === 'skip' ? first : second
}
