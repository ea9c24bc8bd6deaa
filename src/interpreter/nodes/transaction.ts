import { RunError, UsageError } from '../../shared/errors.js'
import type { AroundNode, TransactionSettings } from '../../tree/nodes.js'
import { raise } from '../awaiting/settle.js'
import { after, type Work } from '../awaiting/work.js'
import { pathTo } from '../naming/blame.js'
import { isArm } from '../naming/locate.js'
import { failureError } from '../result/failure-error.js'
import { RunResult } from '../result/result.js'
import type { Caller } from '../state/caller.js'
import type { Loan, OpenTransaction } from '../state/loan.js'
import type { Scope } from '../state/scope.js'
import { mayAbandonSteps } from '../transactions/revocable.js'
import { Transaction } from '../transactions/transaction.js'
import { runWrapped } from './wrapped.js'

export function runTransaction(node: AroundNode, settings: TransactionSettings, outer: Scope): Work {
  const loan = loanOf(settings.service, outer)
  const enclosing = loan?.transaction
  if (!enclosing) return begin(node, settings, outer)
  if (!settings.savepoint) return join(node, settings, outer, enclosing)
  const calls = callsAround(outer, loan)
  const isConcurrent = runsBesideOthers(outer, loan) || calls.some(({ underWay }) => underWay.size > 1)
  if (enclosing.hasSavepoint || isConcurrent) return raise(outer, concurrentSavepoint(outer))
  const holders = [enclosing, ...calls]
  for (const holder of holders) holder.hasSavepoint = true
  return after(begin(node, settings, outer), (): undefined => {
    for (const holder of holders) holder.hasSavepoint = false
  })
}

/** The loan that a service comes from. A wrapper may lend again what it was lent, as with `{ ...flow.env }`. */
function loanOf(service: string, { inherited }: Scope): Loan | undefined {
  const loans = inherited.lentEnvs?.filter(({ env }) => env && service in env) ?? []
  const nearest = loans.at(-1)
  if (!nearest || nearest.transaction) return nearest
  const lent: unknown = Reflect.get(nearest.env as object, service)
  return loans.findLast(({ transaction }) => transaction?.lends(lent)) ?? nearest
}

/** The calls of each step in the loan's block that has led here through `parent`. */
function callsAround({ run }: Scope, loan: Loan): Caller['calls'][] {
  const { caller } = run.options
  return caller?.scope.inherited.lentEnvs?.includes(loan) ? [caller.calls, ...callsAround(caller.scope, loan)] : []
}

function begin(node: AroundNode, settings: TransactionSettings, outer: Scope): Work {
  const transaction = new Transaction(settings, outer, mayAbandonSteps(node, outer))
  const hasNoCommit = (): boolean => !transaction.hasCommitted
  return after(runWrapped(node, outer, { code: transaction.wrapper, transaction, hasNoCommit }), (): undefined => {
    transaction.close()
    if (transaction.hidden) outer.run.report(transaction.hidden[0])
    if (transaction.isInDoubt) doubtCommit(outer)
  })
}

/** Another attempt does not settle this doubt, since no idempotency key keeps a database from doing the work twice. */
function doubtCommit(scope: Scope): void {
  const { run } = scope
  const path = pathTo(scope)
  run.doubts ??= new Map()
  run.doubts.set(`commit of ${path}`, path)
  run.journal?.commitInDoubt(scope)
}

/** Nothing can take back a part of a transaction, so if this block does not succeed, the whole must not be committed. */
function join(node: AroundNode, { service }: TransactionSettings, outer: Scope, enclosing: OpenTransaction): Work {
  const { strand } = outer
  return after(outer.enter(node).execute(node.body), (): undefined => {
    if (strand.ok) return
    const cause = strand.outcome === 'exception' ? strand.error : failureError(outer.interactor, new RunResult(outer))
    const problem = `The transaction of \`${service}\` cannot commit: \`${pathTo(outer)}\` had joined it, and did not succeed.`
    const advice = 'To go on after that block, give it `savepoint: true`. To try again, put `retry` on the outer one.'
    enclosing.obstacle ??= new RunError('cannot_commit', `${problem} ${advice}`, { cause })
  })
}

/** Whether other steps of the loan's block may be running. */
function runsBesideOthers(scope: Scope, loan: Loan): boolean {
  const isInBlock = ({ inherited }: Scope): boolean => inherited.lentEnvs?.includes(loan) === true
  const isInTurn = ({ node }: Scope): boolean => node?.kind === 'parallel' && node.concurrency === 1
  const found = scope.closestInCallers((at) => !isInBlock(at) || (isArm(at) && !isInTurn(at)))
  return found !== undefined && isInBlock(found)
}

function concurrentSavepoint(scope: Scope): UsageError {
  const problem = `The savepoint \`${pathTo(scope)}\` runs beside other steps of its transaction, and would take back their work too.`
  return new UsageError('bad_transaction', `${problem} Run them in turn.`)
}
