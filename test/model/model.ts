import { causeText, choice, ERRORS, errorOf, holds, PARAMS, view } from './trees.js'

const OWN = ['write_conflict', 'no_case']

/**
 * What a flow should do, written as plainly as can be: sync, recursive, with a context that is copied at will. Each
 * function returns how its part ended: `ok`, a verb of `flow`, or `throw`.
 */
export function model(flow, { slow }) {
  const log = []
  const rollbackErrors = []
  /** By the id of the part and the rounds of its loops. A later attempt replaces what an earlier one listed. */
  const recovered = new Map()
  const rounds = []
  let recovering
  const isGood = (ending) => ['ok', 'skipRest', 'succeed'].includes(ending)
  const fork = (state, context = state.context) => ({
    context: { ...context },
    written: new Set(),
    errors: [],
    undos: [],
  })
  const write = (state, key, value) => {
    state.context[key] = value
    state.written.add(key)
  }
  const join = (state, other, keys = other.written) => {
    for (const key of keys) if (key in other.context) write(state, key, other.context[key])
    state.errors.push(...other.errors)
    state.undos.push(...other.undos)
    state.thrown = other.thrown
    state.code = other.code
  }

  function rollBack(state, mark) {
    for (const { id, undo, seen } of state.undos.splice(mark).reverse()) {
      log.push(`undo ${id} ${seen}`)
      if (undo === 'throws') rollbackErrors.push(`undo ${id}`)
    }
  }

  function inTurn(parts, run) {
    for (const part of parts) {
      const ending = run(part)
      if (ending !== 'ok') return ending
    }
    return 'ok'
  }

  function chain(part, state) {
    const mark = state.undos.length
    let ending = inTurn(part.steps, (step) => run(step, state))
    if (isGood(ending)) return ending === 'skipRest' ? 'ok' : ending
    if (ending !== 'terminate') rollBack(state, mark)
    if (ending === 'throw' && part.rescue) {
      log.push(`rescue ${part.id} ${view(state.context)}`)
      ending = 'fail'
      state.code = 'failed'
    }
    if (ending === 'fail' && part.failure) log.push(`failure ${part.id} ${view(state.context)}`)
    return ending
  }

  function finished(part, state, ending) {
    // A leaf that terminates has done its work, which is rolled back if a parallel arm has failed before it.
    const isCovered = isGood(ending) || (ending === 'terminate' && part.kind === 'leaf')
    if (part.undo && isCovered) state.undos.push({ ...part, seen: view(state.context) })
    return ending
  }

  /** Where a verb takes one step, anything but a leaf or a class is wrapped in a class of its own. */
  const asStep = (part, state) =>
    ['leaf', 'class'].includes(part.kind) ? run(part, state) : chain({ steps: [part] }, state)

  function inRounds(items, run) {
    return inTurn(items.entries(), ([round, item]) => {
      rounds.push(round)
      const ending = run(item)
      rounds.pop()
      return ending
    })
  }

  function recover({ id, step, recover: { on, with: fallback } }, state) {
    const attempt = fork(state)
    const ending = asStep(step, attempt)
    const place = `${id} ${rounds}`
    const { code, thrown } = attempt
    // The errors that the library throws are given by their codes.
    const isOf = (name) =>
      name in ERRORS && (thrown instanceof ERRORS[name] || (name === 'Error' && OWN.includes(thrown)))
    const takes = (name) => (ending === 'fail' ? name === code : isOf(name))
    recovered.delete(place)
    if (!['fail', 'throw'].includes(ending) || (on && !on.some(takes))) {
      join(state, attempt)
      return ending
    }
    rollBack(attempt, 0)
    const cause = ending === 'fail' ? code : causeText(thrown)
    recovered.set(place, { cause, index: rounds.at(-1), ...(ending === 'fail' && { messages: attempt.errors }) })
    const outer = recovering
    recovering = cause
    const result = fallback ? asStep(fallback, state) : 'ok'
    recovering = outer
    return result
  }

  const KINDS = {
    leaf(part, state) {
      log.push(`run ${part.id} ${view(state.context)}`)
      if (recovering) log.push(`recovering ${recovering}`)
      state.code = part.code
      if (part.ending === 'throw') state.thrown = errorOf(part)
      else write(state, part.key, `${state.context[part.key] ?? ''}${part.id};`)
      if (part.ending === 'fail') state.errors.push(`failure ${part.id}`)
      return finished(part, state, part.ending)
    },
    class: (part, state) => finished(part, state, chain(part, state)),
    around: chain,
    recover,
    switch(part, state) {
      const arm = part.cases[choice(part, state.context)] ?? part.otherwise
      if (arm) return arm.kind === 'case' ? chain(arm, state) : asStep(arm, state)
      state.thrown = 'no_case'
      return 'throw'
    },
    wait(part, state) {
      write(state, part.key, 'signal')
      return 'ok'
    },
    block(part, state) {
      if (holds(part, state.context)) return chain(part, state)
      return part.otherwise ? asStep(part.otherwise, state) : 'ok'
    },
    isolate(part, state) {
      const inner = fork(
        state,
        Object.fromEntries(Object.entries(state.context).filter(([key]) => part.receive.includes(key))),
      )
      const ending = asStep(part.step, inner)
      join(state, inner, part.provide)
      return ending
    },
    repeat: (part, state) => inRounds(Array(part.times).fill(part.step), (step) => asStep(step, state)),
    each: (part, state) =>
      inRounds(PARAMS.items, (item) => {
        const inner = fork(state, { ...state.context, item })
        const ending = part.recover ? recover(part, inner) : asStep(part.step, inner)
        join(state, inner)
        return ending
      }),
    retry(part, state) {
      let attempt = fork(state)
      let ending = asStep(part.step, attempt)
      if (ending === 'throw') {
        attempt = fork(state)
        ending = asStep(part.step, attempt)
      }
      join(state, attempt)
      return ending
    },
    parallel(part, state) {
      const arms = []
      for (const arm of part.arms) {
        const inner = fork(state)
        inner.ending = asStep(arm, inner)
        arms.push(inner)
        if (slow && inner.ending !== 'ok') break
      }
      const culprit = arms.find(({ ending }) => !isGood(ending))
      const keys = arms.flatMap(({ written }) => [...written])
      const conflict = !culprit && new Set(keys).size < keys.length
      for (const arm of arms) join(state, arm, conflict ? [] : arm.written)
      state.thrown = conflict ? 'write_conflict' : culprit?.thrown
      state.code = culprit?.code
      if (conflict) return 'throw'
      return (
        culprit?.ending ?? ['succeed', 'skipRest'].find((early) => arms.some(({ ending }) => ending === early)) ?? 'ok'
      )
    },
  }
  const run = (part, state) => KINDS[part.kind](part, state)

  const state = fork({ context: PARAMS })
  const ending = run(flow, state)
  if (ending === 'throw') return { log, thrown: state.thrown }
  const status = { fail: 'failure', cancel: 'cancelled', terminate: 'terminated' }[ending] ?? 'success'
  const { context, errors } = state
  const code = ending === 'fail' ? state.code : undefined
  return { log, status, context, errors, rollbackErrors, code, recovered: [...recovered.values()] }
}
