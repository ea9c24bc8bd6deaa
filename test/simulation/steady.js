import { nodesOf } from './nodes.js'

/**
 * Takes the races out of a flow, so that it has one right ending, however long each thing takes. That is what a run with
 * crashes can be compared on.
 */
export function steady({ root }) {
  for (const node of nodesOf(root)) {
    node.timeout = undefined
    node.isFickle &&= node.kind === 'repeat'
    if (node.vice === 'dawdle' || node.vice === 'kill') node.vice = undefined
    if (node.keeps === 'socket') node.keeps = undefined
    if (node.kind === 'wait' && node.patience) settleWait(node)
    if (node.at.forks.length > 0) settleArm(node)
  }
}

/** A job's answer is waited for without end. Any other wait with a deadline gets no signal. */
function settleWait(wait) {
  if (wait.job) Object.assign(wait, { patience: undefined, onTimeout: undefined })
  else wait.signal = 'never'
}

/** One step of a fork may go wrong, in one round. How far the other arms have come by then is a matter of time. */
function settleArm(node) {
  const [{ node: fork }] = node.at.forks
  Object.assign(node, { mayMiss: false, commitFails: false, isRefused: false, heedsSignal: false })
  // So does a concurrent loop whose rounds all update one key.
  const hasConflict = node.tally && node.concurrency
  if (!node.vice && !hasConflict) return
  if (fork.isRacy || node.at.handler) Object.assign(node, { vice: undefined, tally: undefined })
  else fork.isRacy = true
}

/** Whether the step's vice may show in this round. */
export function mayGoWrong({ node, rounds }) {
  return node.at.forks.every(({ node: fork, arm }) => arm !== undefined || rounds[fork.at.loops.length] === 1)
}
