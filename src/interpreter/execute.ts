import type { Node } from '../tree/nodes.js'
import { type Visitor, visit } from '../tree/visit.js'
import type { Work } from './awaiting/work.js'
import { runAfterSuccess } from './nodes/after-success.js'
import { runAround } from './nodes/around.js'
import { runBackground } from './nodes/background.js'
import { runBranch } from './nodes/branch.js'
import { runCache } from './nodes/cache.js'
import { runCapture } from './nodes/capture.js'
import { runChain } from './nodes/chain.js'
import { runCode } from './nodes/code.js'
import { runDurable } from './nodes/durable.js'
import { runEach } from './nodes/each.js'
import { runEnd } from './nodes/end.js'
import { runInteractor } from './nodes/interactor.js'
import { runIsolate } from './nodes/isolate.js'
import { runParallel } from './nodes/parallel.js'
import { runParams } from './nodes/params.js'
import { runRecover } from './nodes/recover.js'
import { runRepeat } from './nodes/repeat.js'
import { runRetry } from './nodes/retry.js'
import { runStep } from './nodes/step.js'
import { runSwitch } from './nodes/switch.js'
import { runTimeout } from './nodes/timeout.js'
import { runUndoable } from './nodes/undoable.js'
import type { Scope } from './state/scope.js'

const INTERPRETER: Visitor<Work, Scope> = {
  function: runCode,
  method: runCode,
  interactor: runInteractor,
  step: runStep,
  chain: runChain,
  branch: runBranch,
  switch: runSwitch,
  recover: runRecover,
  isolate: runIsolate,
  params: runParams,
  capture: runCapture,
  end: runEnd,
  undoable: runUndoable,
  retry: runRetry,
  timeout: runTimeout,
  cache: runCache,
  parallel: runParallel,
  each: runEach,
  repeat: runRepeat,
  around: runAround,
  background: runBackground,
  afterSuccess: runAfterSuccess,
  wait: runDurable,
  checkpoint: runDurable,
  job: runDurable,
  handoff: runDurable,
}

export function execute(node: Node, scope: Scope): Work {
  // Nearly every node is one of these three, and a direct call can be inlined.
  if (node.kind === 'interactor') return runInteractor(node, scope)
  if (node.kind === 'function') return runCode(node, scope)
  if (node.kind === 'capture') return runCapture(node, scope)
  return visit(node, INTERPRETER, scope)
}
