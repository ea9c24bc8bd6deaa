import { privateCopy } from '../context/copy.js'
import { isPlain } from '../context/data.js'
import { checkKey } from '../contract/declaration.js'
import { keysTakenBy } from '../interpreter/ports/dsl.js'
import type { OptionRule } from '../shared/options.js'
import { isRecord } from '../shared/values.js'
import { type Node, node } from '../tree/nodes.js'
import { toCallable } from './code.js'
import { refuse, type Site } from './site.js'

export const PARAMS: OptionRule = {
  expected: 'a plain object, or a function of the context that gives one',
  test: (value) => typeof value === 'function' || (isRecord(value) && isPlain(value)),
}

/** `outputs` are the keys that the step's other options bring out of it. */
export function withParams(site: Site, given: unknown, code: Node, outputs: readonly string[], body: Node): Node {
  const check = keyCheckFor(site, code, outputs)
  if (typeof given === 'function') {
    const source = toCallable(site, given, `\`params\` is ${PARAMS.expected}`, 'params')
    return node({ kind: 'params', source, checkKey: check, body })
  }
  const values = privateCopy({ ...(given as object) })
  for (const key of Object.keys(values)) check(key)
  return node({ kind: 'params', values, checkKey: check, body })
}

function keyCheckFor(site: Site, code: Node, outputs: readonly string[]): (key: string) => void {
  const isIsolated = code.kind === 'isolate'
  const step = isIsolated ? code.body : code
  const mapped = isIsolated ? [...code.receive.flat(), ...code.provide.map(([, outer]) => outer)] : []
  const spokenFor = new Set([...outputs, ...mapped])
  const taken = keysOfClass(step)
  return (key) => {
    checkKey(site.where, key)
    if (spokenFor.has(key))
      refuse(
        site,
        'bad_key',
        `\`${key}\` stays inside the step, so no other option can name it. Use another key there.`,
      )
    if (taken && !taken.has(key))
      refuse(site, 'bad_key', `the step does not take \`${key}\`. It takes: ${[...taken].join(', ') || 'nothing'}.`)
  }
}

/** There is no such list for inline code, nor for a class that may read any key. */
function keysOfClass(step: Node): ReadonlySet<string> | undefined {
  if (step.kind !== 'interactor' || step.isEarly) return undefined
  const { keys, mayTakeAny } = keysTakenBy(step)
  return mayTakeAny ? undefined : keys
}
