import fc from 'fast-check'
import * as today from '../../src/index.js'

/**
 * Random flows as plain data, and their translation into real chains. A leaf logs its id and what it reads, appends
 * its id to one key, and ends in some way.
 */

const key = fc.constantFrom('a', 'b', 'c', 'd')
const rarely = fc.nat(3).map((n) => n === 0)
const ending = fc.oneof(
  { weight: 24, arbitrary: fc.constant('ok') },
  {
    weight: 5,
    arbitrary: fc.constantFrom('fail', 'throw', 'fail', 'throw', 'cancel', 'terminate', 'succeed', 'skipRest'),
  },
)
const code = fc.constantFrom('failed', 'gone', 'late')
const thrown = fc.constantFrom('text', 'RangeError', 'TypeError')
const kind = (name, fields) => fc.record({ kind: fc.constant(name), ...fields })

/** What a release added goes behind `has` or `since`, so that the releases before it are not given it. */
const partsOf = (has) => (tie) => {
  const since = (version, kinds) => (has(version) ? kinds : [])
  const step = tie('step')
  const chain = { steps: fc.array(step, { minLength: 1, maxLength: 4 }), rescue: rarely, failure: rarely }
  const leaf = (ending) =>
    kind('leaf', {
      key,
      ending,
      code: has('1.1') ? code : fc.constant('failed'),
      thrown,
      isClass: fc.boolean(),
      slow: fc.boolean(),
      undo: fc.constantFrom(false, true, true, 'throws'),
    })
  const bad = leaf(fc.constantFrom('fail', 'throw'))
  const shaky = fc.oneof(step, bad, kind('class', { ...chain, steps: fc.tuple(step, bad), undo: rarely }))
  const recover = fc.record({
    on: fc.option(fc.subarray(['failed', 'gone', 'late', 'RangeError', 'Error']), { freq: 2 }),
    with: fc.option(step, { freq: 3 }),
  })
  const arm = fc.oneof(step, kind('case', chain))
  return {
    flow: kind('class', { ...chain, steps: fc.array(step, { minLength: 2, maxLength: 5 }), undo: rarely }),
    step: fc.oneof(
      { maxDepth: 4, depthSize: 'large' },
      { weight: 8, arbitrary: leaf(ending) },
      { weight: 3, arbitrary: kind('wait', { key }) },
      kind('class', { ...chain, undo: rarely }),
      kind('block', { ...chain, key, parity: fc.nat(1), otherwise: fc.option(step) }),
      kind('isolate', { step, receive: fc.uniqueArray(key), provide: fc.uniqueArray(key) }),
      kind('parallel', { arms: fc.array(step, { maxLength: 3 }) }),
      kind('each', { step }),
      kind('repeat', { step, times: fc.nat(2) }),
      kind('retry', { step }),
      kind('around', chain),
      ...since('1.1', [
        kind('recover', { step: shaky, recover }),
        kind('each', { step: shaky, recover }),
        kind('switch', { key, cases: fc.array(arm, { minLength: 1, maxLength: 3 }), otherwise: fc.option(arm) }),
      ]),
    ),
  }
}

export const flows = fc.letrec(partsOf(() => true)).flow

export const isAtLeast = (version, other) => version.localeCompare(other, 'en', { numeric: true }) >= 0

/** The flows that could be written for a release. */
export const flowsOf = (version) => fc.letrec(partsOf((added) => isAtLeast(version, added))).flow

/** Gives every part an id, and marks the waits that may pause: no run can be saved inside some verbs. */
export function numbered(flow) {
  let count = 0
  const mark = (part, pauses) => {
    if (Array.isArray(part)) return part.map((one) => mark(one, pauses))
    if (part?.with) return { ...part, with: mark(part.with, pauses) }
    if (!part?.kind) return part
    const inside = pauses && !part.recover && !['parallel', 'retry', 'around'].includes(part.kind)
    const fields = Object.entries(part).map(([name, value]) => [name, mark(value, inside)])
    return { ...Object.fromEntries(fields), id: count++, pauses }
  }
  return mark(flow, true)
}

export const PARAMS = { a: '', b: '', items: [1, 2] }

export const view = (context) => [...'abcd'].map((name) => context[name] ?? '-').join('|') + (context.item ?? '')

export const holds = ({ key, parity }, context) => (context[key] ?? '').length % 2 === parity

export const choice = ({ key }, context) => (context[key] ?? '').length % 3

export const ERRORS = { Error, RangeError, TypeError }

export const errorOf = ({ id, thrown }) => (thrown === 'text' ? `error ${id}` : new ERRORS[thrown](`error ${id}`))

/** A recovery's cause: its reason code, or what was thrown. */
export const causeText = (cause) => cause.code ?? cause.message ?? cause

const nothing = () => {}

/**
 * With `slow`, the leaves that are marked so await, and parallel arms take turns to keep their order certain. `library` is the
 * root entry of some release, and `Base` must be of it. `keys` gets the idempotency key of each step, rollback and handler.
 */
export function build(flow, log, { slow, waits, keys, library = today, Base = library.Interactor }) {
  const declare = (Class, code) => Class.failsWith(code, library.type(), { message: (id) => `failure ${id}` })
  // 1.0 has no reasons.
  const Failing = Base.failsWith ? ['gone', 'late'].reduce(declare, Base) : Base
  const note = (text) => (context, flow) => {
    log.push(`${text} ${view(context)}`)
    keys?.push(`${text} ${flow.idempotencyKey}`)
  }
  const undo = (part) => (context, flow) => {
    note(`undo ${part.id}`)(context, flow)
    if (part.undo === 'throws') throw `undo ${part.id}`
  }
  const leaf = (part) => (context, flow) => {
    const work = () => {
      note(`run ${part.id}`)(context, flow)
      if (flow.recovering) log.push(`recovering ${causeText(flow.recovering)}`)
      context[part.key] = `${context[part.key] ?? ''}${part.id};`
      if (part.ending === 'throw') throw errorOf(part)
      if (part.ending === 'fail' && part.code !== 'failed') flow.failWith(part.code, part.id)
      else if (part.ending === 'fail') flow.fail(`failure ${part.id}`)
      else if (part.ending !== 'ok') flow[part.ending]()
    }
    return slow && part.slow ? Promise.resolve().then(work) : work()
  }
  const fill = (chain, part) => {
    let built = part.steps.reduce(add, chain)
    if (part.rescue) built = built.rescueFrom((_, context, flow) => note(`rescue ${part.id}`)(context, flow))
    return part.failure ? built.failure(note(`failure ${part.id}`)) : built
  }
  const toClass = (part) => {
    const Class = class extends Failing {}
    if (part.kind === 'leaf') {
      Class.prototype.perform = function () {
        return leaf(part)(this.context, this.flow)
      }
    } else {
      Class.perform = part.kind === 'class' ? fill(Class.action(), part) : add(Class.action(), part)
    }
    if (part.undo) {
      Class.prototype.rollback = function () {
        undo(part)(this.context, this.flow)
      }
    }
    return Class
  }
  const recovery = ({ recover }) => {
    if (!recover) return {}
    const fallback = recover.with && toClass(recover.with)
    const on = recover.on?.map((name) => ERRORS[name] ?? name)
    return { recover: on ? { on, ...(fallback && { with: fallback }) } : (fallback ?? true) }
  }
  // `.switch` knows a block by the verb that its source calls on its parameter.
  const toCase = (part) => {
    if (part.kind === 'case') return (block) => fill(block.then(nothing), part)
    return part.kind === 'leaf' && !part.isClass && !part.undo ? leaf(part) : toClass(part)
  }
  const VERBS = {
    leaf: (chain, part) =>
      part.isClass ? chain.then(toClass(part)) : chain.then(leaf(part), part.undo ? { rollback: undo(part) } : {}),
    // A signal brings one key. Where the run does not pause, a step writes it instead.
    wait: (chain, { key, pauses }) =>
      waits && pauses ? chain.waitFor(key, { provide: { [key]: undefined } }) : chain.then(() => 'signal', { as: key }),
    class: (chain, part) => chain.then(toClass(part)),
    block: (chain, part) =>
      chain.branch(
        'block',
        { when: (context) => holds(part, context), ...(part.otherwise && { otherwise: toClass(part.otherwise) }) },
        (block) => fill(block, part),
      ),
    isolate: (chain, { step, receive, provide }) =>
      chain.isolate(toClass(step), { receive: [...receive, 'items'], provide }),
    parallel: (chain, { arms }) => chain.parallel(arms.map(toClass), slow ? { concurrency: 1 } : {}),
    each: (chain, part) => chain.each('items', toClass(part.step), recovery(part)),
    recover: (chain, part) => chain.then(toClass(part.step), recovery(part)),
    switch: (chain, part) =>
      chain.switch(
        (context) => choice(part, context),
        { ...part.cases.map(toCase) },
        part.otherwise ? { otherwise: toCase(part.otherwise) } : {},
      ),
    repeat: (chain, { step, times }) => chain.repeat(toClass(step), { times }),
    retry: (chain, { step }) => chain.then(toClass(step), { retry: 2 }),
    around: (chain, part) =>
      chain.around(
        (run) => run(),
        (block) => fill(block, part),
      ),
  }
  const add = (chain, part) => VERBS[part.kind](chain, part)
  return toClass(flow)
}
