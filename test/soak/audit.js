// The promises of a stored run, checked against its result, the replies that its client got, and the bank's books.

const STAMPS = ['start', 'sleep', 'paid', 'timeout', 'vote', 'vote']
const VOTES = ['first', 'second']
/** These are also refunded while the run goes on: before a retry, or when a second pass does not reach them. */
const REFUNDED_ON_THE_WAY = ['fee', 'handling', 'insurance', 'tip']

const startsWith = (list, start) => start.every((item, index) => item === list[index])
const isSame = (one, other) => one.length === other.length && startsWith(one, other)
const hasEnded = (status) => status !== 'waiting' && status !== 'running'

/** Each charge with what became of it. `isKnown` means that the run's context has it. */
export function chargesOf({ result, entries }) {
  const refunds = entries.filter(({ kind }) => kind === 'refund')
  return entries
    .filter(({ kind }) => kind === 'charge')
    .map(({ id, purpose }) => {
      const own = refunds.filter((refund) => (refund.charge ? refund.charge === id : refund.purpose === purpose))
      const isKnown = result.context[purpose] === id
      const fates = {
        kept: result.success && isKnown,
        refunded: own.length > 0,
        'in rollbackErrors': result.rollbackErrors.some(({ message }) => message === `No refund of ${id}`),
      }
      const found = Object.keys(fates).filter((fate) => fates[fate])
      // Doubt is no excuse for a charge that the run knows of, or for the hold, which has `rollbackOn: 'start'`.
      const mayDoubt = found.length === 0 && !isKnown && purpose !== 'hold'
      if (mayDoubt && result.inDoubt.some((path) => path.endsWith(` > ${purpose}`))) found.push('in doubt')
      return { purpose, fates: found, refunds: own.filter(({ charge }) => charge).length }
    })
}

function* ending({ plan, result: { status, stuck, rollbackErrors }, replies }) {
  if (!plan.endings.includes(status)) yield `it is ${status}, not ${plan.endings.join(' or ')}`
  if (stuck) yield `it is stuck: ${stuck.message}`
  for (const reply of replies) {
    if (hasEnded(reply.status) && reply.status !== status) yield `a caller was told ${reply.status}`
    if (reply.verb === 'cancel' && !hasEnded(reply.status) && status !== 'cancelled') yield 'a cancel was lost'
  }
  for (const { message } of rollbackErrors) {
    if (plan.fate !== 'refundThrows' || !message.startsWith('No refund of ')) yield `a rollback threw: ${message}`
  }
}

/** A job may be under way when its run stops, so the fee is left out. */
function* oneDirection({ plan, requests }) {
  const stop = requests.findIndex(({ kind, purpose }) => kind === 'refund' && !REFUNDED_ON_THE_WAY.includes(purpose))
  for (const { kind, purpose } of stop < 0 ? [] : requests.slice(stop)) {
    if (kind !== 'refund' && purpose !== 'fee') yield `${purpose} began after a refund`
  }
  if (plan.cancelAt && requests.some(({ purpose }) => purpose === 'ship')) yield 'it shipped after a cancel'
}

function* money(run) {
  const charges = chargesOf(run)
  for (const { purpose, fates, refunds } of charges) {
    if (fates.length !== 1) yield `the charge for ${purpose} is ${fates.join(' and ') || 'forgotten'}`
    if (refunds > 1) yield `the charge for ${purpose} was refunded ${refunds} times`
  }
  // A retry has a new key once a rollback has been tried, even if that rollback threw.
  const isStanding = ({ fates }) => !fates.includes('refunded') && !fates.includes('in rollbackErrors')
  const standing = charges.filter(isStanding).map(({ purpose }) => purpose)
  if (new Set(standing).size < standing.length) yield `something was charged twice among ${standing}`
  for (const owed of run.result.success ? run.plan.owed : []) {
    if (!charges.some(({ purpose, fates }) => purpose === owed && fates.includes('kept'))) yield `${owed} is unpaid`
  }
}

function* signals({ plan, result }) {
  const { votes, payment, invoice, trail } = result.context
  const stamps = trail.map((stamp) => stamp.split(' ')[0])
  const mayEndEarly = result.status === 'cancelled' || plan.fate === 'jobFails'
  const fits = mayEndEarly ? startsWith : isSame
  if (!fits(VOTES, votes)) yield `its votes are [${votes}]`
  if (!fits(STAMPS, stamps)) yield `it passed [${stamps}]`
  if (stamps.includes('paid') && (payment !== plan.n || invoice !== plan.n))
    yield `it has payment ${payment} and invoice ${invoice}`
}

/** Every saved trail that a step or a caller saw is the start of the one that the run ended with. */
function* oneHistory({ result, requests, replies }) {
  for (const { trail } of [...requests, ...replies.filter(({ status }) => status !== 'running')]) {
    if (trail && !startsWith(result.context.trail, trail)) yield `it went back on the saved trail [${trail}]`
  }
}

/** What one run did that it should not have, in words. */
export function breachesOf(run) {
  return [...new Set([ending, oneDirection, money, signals, oneHistory].flatMap((check) => [...check(run)]))]
}

/** The keys that two steps used, of one run or of two. The rounds of a vote differ in the length of their trail. */
export function sharedKeys(requests) {
  const owners = new Map()
  return requests.flatMap(({ key, uid, kind, purpose, trail }) => {
    const step = `${kind} ${purpose}${purpose === 'vote' ? trail.length : ''} of ${uid}`
    if (!owners.has(key)) owners.set(key, step)
    return owners.get(key) === step ? [] : [`${step} has the key of ${owners.get(key)}`]
  })
}
