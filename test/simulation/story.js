import { childrenOf } from './nodes.js'
import { EPOCH } from './scheduler.js'

/** The flow, and what happened to the run of the breach. Beyond `most` events, the middle is left out. */
export function storyOf(world, breach, most = 70) {
  const { seed, save, flow } = world
  const uid = breach?.run?.uid
  return [
    `Seed ${seed}, save: '${save}'. ${breach ? `${breach.kind}${uid ? ` (${uid})` : ''}: ${breach.detail}.` : 'No breach.'}`,
    ...outline(flow.root, '  '),
    ...eventsOf(world, breach?.run, most),
    ...(breach?.calm ? ['With no faults:', ...eventsOf(breach.calm, undefined, most)] : []),
  ].join('\n')
}

function eventsOf({ events: all, runs, goes }, only, most) {
  const events = all
    .filter(({ run }) => !only || !run || run.uid === only.uid)
    .map(({ time, process, run, text }) => {
      const whose = run && !only && runs.size > 1 ? `${run.uid}: ` : ''
      return `${String(time - EPOCH).padStart(7)} ${(process?.name ?? '').padEnd(3)} ${whose}${text}`
    })
  if (events.length > most)
    events.splice(most / 2, events.length - most, `        … ${events.length - most} more events`)
  return [...events, ...(only ? [only] : goes).map(endingOf)]
}

function endingOf({ uid, result }) {
  if (!result) return `${uid} is not found`
  const { status, inDoubt = [], recovered = [], failure, rollbackErrors, stuck } = result
  const notes = [
    ...(failure ? [`${failure.code} at ${failure.step}`] : []),
    ...recovered.map(({ step, messages }) => `recovered: ${step} (${messages.join(', ')})`),
    ...inDoubt.map((path) => `in doubt: ${path}`),
    ...rollbackErrors.map(({ message }) => `rollback error: ${message}`),
    ...(stuck ? [`stuck: ${stuck.code}`] : []),
  ]
  return [`${uid} ends as ${status}`, ...notes].join('; ')
}

function outline(node, indent, label = '') {
  const details = [
    ...traitsOf(node),
    node.rounds && `${node.rounds} rounds`,
    node.attempts && `${node.attempts} attempts`,
    node.signal && `signal ${node.signal}`,
    node.kind === 'recover' && node.on && `on ${node.on.join(' or ') || 'nothing'}`,
    node.vice === 'fail' && node.reason,
    node.role === 'covered' ? `refunded by ${node.undoer.name}` : node.role,
    node.version !== undefined && (node.version === 0 ? 'only in the first version' : 'only in the second version'),
  ].filter(Boolean)
  const alternative = node.option ?? (node.kind === 'recover' ? 'with' : 'otherwise')
  const labelOf = (child) =>
    child === node.otherwise ? alternative : node.handlers?.find(({ step }) => step === child)?.on
  return [
    `${indent}${label && `${label}: `}${node.name}${details.length > 0 ? ` (${details.join(', ')})` : ''}`,
    ...childrenOf(node).flatMap((child) =>
      outline(child, child === node.witness ? indent : `${indent}  `, labelOf(child)),
    ),
  ]
}

function traitsOf(node) {
  return [
    node.undo && (node.form === 'class' ? 'rollback method' : 'rollback option'),
    node.undo === 'throws' && 'rollback may throw',
    node.isEager && 'rollbackOn start',
    node.form === 'anonymous' && 'anonymous',
    node.form === 'twin' && 'anonymous twin',
    node.isIsolated && 'isolated',
    node.mayMiss && 'may have no case',
    node.isFickle && 'answer may change',
    node.kind === 'each' && node.concurrency && 'concurrent',
    node.timeout && 'timeout',
    node.patience && 'deadline',
    node.sleep && 'sleep',
    node.vice && `may ${node.vice}`,
    node.keeps && `writes ${node.keeps}`,
    node.giver && 'collect',
    node.tally && `updates a ${node.tally}`,
    node.hasInputs && 'inputs',
    node.isRefused && 'bad input',
    node.remindsAfter && 'reminder',
    node.commitFails && 'commit may fail',
    node.callsInner && (node.passesSignal ? 'calls a stored flow with its signal' : 'calls a stored flow'),
    node.isPutOff && 'put off',
    node.isVerb && 'verb',
    node.isSavepoint && 'savepoint',
    node.isUndoneByDatabase && 'undone by the database',
    node.hasIsolatedItems && 'isolated items',
    node.itemsFrom && `items from a ${node.itemsFrom}`.replace('a async', 'an async'),
    node.params && 'params',
    node.isWhenMissing && 'whenMissing',
    node.makesCalls && 'calls with parent',
    node.bill && 'output',
    node.becomes && `becomes a ${node.becomes}`,
  ].filter(Boolean)
}

/** The features of the nodes that really ran, or that enclose a step which did. */
export function featuresOf({ flow, goes }) {
  const ran = new Set(goes.flatMap(({ executions }) => executions.map(({ place }) => place.node)))
  const isReached = (node) => ran.has(node) || childrenOf(node).some(isReached)
  const reached = flow.nodes.filter(isReached)
  return reached.flatMap((node) => [
    node.kind,
    ...traitsOf(node),
    ...(node.attempts ? [`retry of a ${node.kind}`] : []),
    ...(node.isPutOff && node.version !== undefined ? ['put off in one version'] : []),
    ...(node.isPutOff ? placesOfPutOff(node) : []),
    ...(node.wait?.kind === 'wait' && node.paramsFrom ? ['wait under params'] : []),
    ...(node.wait?.kind === 'wait' && node.at.isolatedLoop ? ['wait in an isolated item'] : []),
    ...(node.kind === 'job' && node.signal ? ['job with continueFrom'] : []),
    ...(node.kind === 'job' && node.at.loops.length > 0 ? ['job in a loop'] : []),
    ...(node.kind === 'job' && node.at.handler ? ['job of a handler'] : []),
    ...(node.kind === 'job' && node.at.retries.some(({ kind }) => kind === 'recover') ? ['job under recover'] : []),
    ...(node.kind === 'each' && node.body.kind === 'recover' ? ['recover on each'] : []),
    ...(node.kind === 'switch' && node.otherwise && isReached(node.otherwise) ? ['otherwise of a switch'] : []),
    ...(node.wait?.kind === 'wait' && node.at.isInCase ? ['wait in a case'] : []),
    ...(node.giver && node.concurrency ? ['concurrent collect'] : []),
    ...(node.role === 'timeout' ? ['onTimeout'] : []),
    ...(node.handlers ?? []).filter(({ step }) => ran.has(step)).map(({ on }) => `handler ${on}`),
  ])
}

function placesOfPutOff({ at }) {
  const places = {
    'an attempt': at.retries.some(({ attempts }) => attempts),
    'a recovered step': at.retries.some(({ kind }) => kind === 'recover'),
    'an arm': at.forks.length > 0,
    'a loop': at.loops.length > 0,
    'a transaction': at.block,
    'a put-off step': at.job,
  }
  return Object.keys(places).flatMap((place) => (places[place] ? `put off in ${place}` : []))
}
