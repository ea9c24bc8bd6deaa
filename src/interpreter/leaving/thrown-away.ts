import { RunError } from '../../shared/errors.js'
import type { CodeNode } from '../../tree/nodes.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { WrapperCall } from '../calling/wrapper-call.js'
import type { Loan, LostTransaction } from '../state/loan.js'
import type { Scope } from '../state/scope.js'
import { Strand } from '../state/strand.js'
import { Transaction } from '../transactions/transaction.js'

// Work that was never committed is gone from the database, but its rollback may have more to undo, such as a charge. So the
// rollback runs in a transaction of its own, which is thrown away.

/** Runs the rollback whose scope is `aside` inside a new transaction for each that was lost, outermost first. */
export function throwAway(lost: readonly LostTransaction[], aside: Scope, start: () => Work): Work {
  const open = (index: number): Work => {
    const transaction = lost[index]
    return transaction ? drive(inAnother(transaction, aside, () => open(index + 1))) : start()
  }
  const { journal } = aside.run
  return journal ? drive(journal.asBlock(aside, () => open(0))) : open(0)
}

function* inAnother(lost: LostTransaction, aside: Scope, start: () => Work): Routine {
  const loans = aside.inherited.lentEnvs ?? []
  // The new loan takes the place of the lost one, so that the `env` of a call with `parent` still lies over it.
  const found = loans.findIndex((loan) => loan.lost === lost)
  const depth = found < 0 ? loans.length : found
  const scope = scopeOfWrapper(lost, aside, loans.slice(0, depth))
  const transaction = lost.wrapper.kind === 'transaction' ? new Transaction(lost.wrapper, scope) : undefined
  const wrapper = transaction?.wrapper ?? (lost.wrapper as CodeNode)
  const loan: Loan = { env: undefined, transaction }
  aside.inherited = { ...aside.inherited, lentEnvs: loans.toSpliced(depth, 1, loan) }
  const call = new WrapperCall(scope, `the wrapper ${wrapper.name}`, 'run', {
    start(options) {
      loan.env = Object(options).env
      return start()
    },
    answer() {
      throw new RunError('thrown_away', 'This transaction was opened only for a rollback. Do not commit it.')
    },
  })
  yield call.wrap(wrapper, [call.proceed.bind(call), call.context, call.flow])
  if (call.stage === 'ready') {
    // The wrapper has given no transaction. A refund still has to happen, as long as it leaves the database alone.
    loan.env = withheld(lost, scope.strand.error)
    yield start()
  }
  loan.env = undefined
  transaction?.close()
}

/** What the wrapper writes, and how it ends, is dropped with its transaction. */
function scopeOfWrapper({ scope, values }: LostTransaction, aside: Scope, lentEnvs: readonly Loan[]): Scope {
  const isOfSameCall = aside.run.options.caller === scope.run.options.caller
  return Object.assign(scope.enter(), {
    run: isOfSameCall ? aside.run : scope.run,
    inherited: { ...aside.inherited, lentEnvs },
    strand: new Strand([...aside.errors]),
    values: values.fork(),
  })
}

function withheld({ wrapper, services }: LostTransaction, cause: unknown): object {
  const refuse = (service: string): never => {
    const problem = `This rollback is for work that was not committed, and the wrapper ${wrapper.name} gave it no \`${service}\`.`
    const advice = 'The database needs no repair. Undo by hand what the step did outside it.'
    throw new RunError('no_transaction', `${problem} ${advice}`, { cause })
  }
  const getters = services.map((service) => [service, { enumerable: true, get: () => refuse(service) }])
  return Object.defineProperties({}, Object.fromEntries(getters))
}
