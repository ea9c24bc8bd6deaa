import { checkKey } from '../../contract/declaration.js'
import { ANYTHING, BOOLEAN, COUNT, checkOptions, type OptionRule } from '../../shared/options.js'
import { type EachNode, node } from '../../tree/nodes.js'
import { toCallable } from '../code.js'
import { append, type Edit } from '../recipe.js'
import { refuse, refusePauses, type Site } from '../site.js'
import { innerOptions, STEP_OPTIONS, type StepOptions } from '../step-options.js'
import { named, toStep } from '../steps.js'
import { refuseMethods } from './groups.js'
import { KEYS, type Keys, toOutputs } from './isolate.js'

interface EachOptions extends StepOptions {
  readonly collect?: Keys
  readonly concurrency?: number
  readonly isolated?: boolean
}

export function each(site: Site, items: unknown, step: unknown, options: EachOptions = {}): Edit {
  checkOptions(site.where, options, { collect: KEYS, concurrency: COUNT, isolated: BOOLEAN, ...STEP_OPTIONS })
  const { key, source } = whereItemsAre(site, items)
  const { as = 'item', concurrency = 1, isolated = false, name = `each ${key}` } = options
  if (concurrency > 1)
    refuseMethods(site, [
      step,
      options.rollback,
      options.recover,
      Object(options.recover).with,
      Object(options.cache).key,
    ])
  const collect = toOutputs(site, options.collect)
  const collected = collect.map(([inner]) => inner)
  const loop = node({
    kind: 'each',
    key,
    source,
    isIsolated: isolated,
    as: checkKey(site.where, as),
    collect,
    concurrency,
    body: toStep(site, step, { ...innerOptions(options), name: undefined, as: undefined, collected }),
  })
  if (concurrency > 1) refusePauses(site, loop, 'a concurrent loop')
  return append(named(site, name, loop, options))
}

function whereItemsAre(site: Site, items: unknown): Pick<EachNode, 'key' | 'source'> {
  if (typeof items !== 'function') return { key: checkKey(site.where, items) }
  const key = items.name || 'items'
  return { key, source: toCallable(site, items, 'the items come from a key or a function of the context', key) }
}

interface RepeatOptions extends StepOptions {
  readonly times?: number
  readonly until?: unknown
  readonly max?: number
}

const TIMES: OptionRule = {
  expected: 'a whole number, 0 or more',
  test: (value) => Number.isInteger(value) && (value as number) >= 0,
}

export function repeat(site: Site, step: unknown, options: RepeatOptions = {}): Edit {
  checkOptions(site.where, options, { times: TIMES, until: ANYTHING, max: COUNT, ...STEP_OPTIONS })
  const { times, until, max } = options
  if (times === undefined ? until === undefined : (until ?? max) !== undefined) {
    refuse(site, 'bad_option', 'give either `{ times }` or `{ until, max }`.')
  }
  const body = toStep(site, step, { ...innerOptions(options), name: undefined })
  const condition =
    until === undefined ? undefined : toCallable(site, until, '`until` is a function or the name of a method')
  const loop = node({ kind: 'repeat', times: times ?? max ?? 1000, until: condition, body })
  return append(named(site, options.name ?? `repeat ${body.name}`, loop, options))
}
