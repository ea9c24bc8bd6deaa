import { endingOf, errorOf } from '../scenarios/vocabulary.js'
import { interruption, isGood, now, openTransaction, raise, rollBack, tookEffect } from './state.js'

/**
 * A scope lists the `transactions` that were begun around it, each `open`, `committed` or `lost`. `undoneBy` is the scope of a block
 * around it that has `undoneByDatabase`. With `endsTransaction`, a stop there is sure to reach a block.
 */
export function* inTransaction(link, state, scope) {
  const outer = openTransaction(scope)
  const within = { ...scope, endsTransaction: true, undoneBy: link.undoneByDatabase ? scope : scope.undoneBy }
  if (outer && !link.savepoint) {
    for (const where of [outer.scope, scope]) tookEffect('transaction.join', where)
    const ending = yield* scope.runStep(link.step, state, within)
    outer.cannotCommit ||= !isGood(ending)
    return ending
  }
  if (outer) for (const where of [outer.scope, scope]) tookEffect('transaction.savepoint', where)
  const transaction = begin(link.id, scope)
  const ofBlock = yield* runBlock(link, state, inside(transaction, within))
  const ending = isGood(ofBlock) ? (refusalToCommit(link, transaction, state, scope) ?? ofBlock) : ofBlock
  if (isGood(ending)) commit(transaction, scope)
  else lose(transaction, scope)
  return ending
}

/** An abort that has come by the end of the last step stops the block. */
function* runBlock(link, state, scope) {
  const mark = state.undos.length
  const ending = yield* scope.runStep(link.step, state, scope)
  const interrupted = isGood(ending) && interruption(state, scope)
  if (interrupted) rollBack(state, mark, scope)
  return interrupted || ending
}

const inside = (transaction, scope) => ({ ...scope, transactions: [...scope.transactions, transaction] })

function begin(id, scope) {
  const name = `${openTransaction(scope)?.name ?? ''}/${id}`
  scope.log.push(`begin ${name}`)
  return { id, name, scope, serial: now(), stage: 'open', rows: [], cacheKeys: [] }
}

function refusalToCommit(link, { cannotCommit }, state, scope) {
  if (cannotCommit) return raise(state, 'cannot_commit')
  if (!link.commit || endingOf(link.commit, { call: scope.number, tries: scope.memory.tries }) === 'ok')
    return undefined
  tookEffect('transaction.failedCommit', scope)
  state.thrown = errorOf(link.commit)
  return 'throw'
}

function commit(transaction, scope) {
  transaction.stage = 'committed'
  scope.log.push(`commit ${transaction.name}`)
  const rows = openTransaction(scope)?.rows ?? scope.outcome.rows
  rows.push(...transaction.rows)
}

function lose(transaction, scope) {
  transaction.stage = 'lost'
  scope.log.push(`rollback ${transaction.name}`)
  for (const key of transaction.cacheKeys) scope.memory.cache.delete(key)
}

const lostAround = ({ transactions }) => transactions.filter(({ stage }) => stage === 'lost')

/** Whether the rollback of a step in `scope` is spared, when the flow stops in `stopped`. */
export function isSpared(scope, stopped) {
  if (!scope.undoneBy || !(lostAround(scope).length > 0 || stopped?.endsTransaction)) return false
  tookEffect('transaction.undoneByDatabase', scope.undoneBy)
  return true
}

/** Runs a rollback. For each transaction that its step was in and that is lost, it gets one that is thrown away. */
export function withoutChangingLost(scope, run, lost = lostAround(scope)) {
  if (lost.length === 0) return run(scope)
  const transaction = begin(lost[0].id, scope)
  withoutChangingLost(inside(transaction, scope), run, lost.slice(1))
  return lose(transaction, scope)
}

/** What a background step or a put-off step has in the place of all that is lent. */
export const NOTHING_LENT = { loans: [], transactions: [], undoneBy: undefined, endsTransaction: false }
