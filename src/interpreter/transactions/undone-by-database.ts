import type { TransactionSettings } from '../../tree/nodes.js'
import { isAside } from '../naming/locate.js'
import type { Undo } from '../state/effect.js'
import type { Scope } from '../state/scope.js'

/** Whether a rollback has nothing to do, because the database drops all that its step did. `stopped` is rolling it back. */
export function isUndoneByDatabase({ scope, lost = [] }: Undo, stopped: Scope): boolean {
  const service = onlyServiceChanged(scope)
  if (service === undefined) return false
  const isLost = lost.some(({ wrapper }) => wrapper.kind === 'transaction' && wrapper.service === service)
  return isLost || endsTransactionOf(service, stopped)
}

/** The service of the transaction that a step is in, if a block has promised to change nothing else. */
function onlyServiceChanged(step: Scope): string | undefined {
  let service: string | undefined
  for (let at: Scope | undefined = step; at && !isApart(at); at = at.parent ?? at.run.options.caller?.scope) {
    const block = transactionAt(at)
    service ??= block?.service
    if (block?.undoneByDatabase && block.service === service) return service
  }
  return undefined
}

/** Whether a stop is sure to reach the transaction. If something takes it on the way, that may yet be committed. */
function endsTransactionOf(service: string, stopped: Scope): boolean {
  const mayGoOn = (at: Scope): boolean =>
    at.node?.kind === 'retry' || at.node?.kind === 'recover' || isApart(at) || at.run !== stopped.run
  const reached = stopped.closest((at) => mayGoOn(at) || transactionAt(at)?.service === service)
  return reached !== undefined && !mayGoOn(reached)
}

/** What runs here is no step of the blocks above it. */
function isApart(scope: Scope): boolean {
  const kind = scope.node?.kind
  return isAside(scope) || kind === 'background' || kind === 'job' || kind === 'afterSuccess'
}

function transactionAt({ node }: Scope): TransactionSettings | undefined {
  return node?.kind === 'around' && node.wrapper.kind === 'transaction' ? node.wrapper : undefined
}
