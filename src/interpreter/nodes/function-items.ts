import type { CodeNode, EachNode } from '../../tree/nodes.js'
import { after, Pending, type Routine } from '../awaiting/work.js'
import { SourceCall } from '../calling/source-call.js'
import type { Outcome } from '../state/outcome.js'
import type { Scope } from '../state/scope.js'
import { discard } from './async-items.js'
import { type Items, isAsyncOnly, listed, open } from './items.js'

/** What a stored run saves of a function's items. */
type Saved = readonly [list: readonly unknown[], ending: Outcome | undefined]

/** There are none if the run has stopped on the way. */
export function* itemsFromFunction(code: CodeNode, node: EachNode, scope: Scope): Routine<Items | undefined> {
  const { journal } = scope.run
  if (!journal) return yield* askForItems(code, node, scope)
  // Rounds are saved by their number, so a later pass must have the same list.
  const saved = yield* journal.replay.answer(scope, 'items', () => askForList(code, node, scope))
  return scope.mayProceed() ? listed(...(saved as Saved)) : undefined
}

function* askForList(code: CodeNode, node: EachNode, scope: Scope): Routine<Saved | undefined> {
  const items = yield* askForItems(code, node, scope)
  return items?.list && [items.list, items.ending]
}

function* askForItems(code: CodeNode, node: EachNode, scope: Scope): Routine<Items | undefined> {
  let source: unknown
  const call = new SourceCall(scope, code.name, (value) => {
    source = value
  })
  yield call.start(code)
  const mayProceed = scope.mayProceed()
  if (!mayProceed && isAsyncOnly(source)) discard(source, scope)
  const items = mayProceed ? open(source, node, scope, call) : undefined
  if (!items) return void call.dismiss()
  return items.list ? yield* whole(items.list, call) : oneByOne(items, call)
}

// A generator goes on reading its function's context, and so may yield views of the data.

function* whole(given: readonly unknown[], call: SourceCall): Routine<Items> {
  const ending = call.lastingVerdict
  if (ending) call.dismiss()
  else yield call.conclude()
  const list = [...given]
  call.scope.views.unwrap(list)
  return listed(list, ending)
}

function oneByOne(items: Items, call: SourceCall): Items {
  return {
    list: undefined,
    at(index) {
      const item = call.hasVerdict ? undefined : items.at(index)
      if (item instanceof Pending) return item
      if (call.hasVerdict) return call.conclude()
      if (item) call.scope.views.unwrap(item)
      return item
    },
    interrupt: () => items.interrupt?.(),
    close: () => after(items.close(), () => call.conclude()),
  }
}
