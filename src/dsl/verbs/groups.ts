import { DURATION } from '../../shared/duration.js'
import { ANYTHING, BOOLEAN, COUNT, checkOptions, FUNCTION, NAME } from '../../shared/options.js'
import { typeName } from '../../shared/values.js'
import { node, type TransactionSettings } from '../../tree/nodes.js'
import { isDurable } from '../../tree/visit.js'
import { toCallable } from '../code.js'
import { withTimeout } from '../policies.js'
import { append, chainOf, type Edit } from '../recipe.js'
import { refuse, refusePauses, refusePutOff, type Site } from '../site.js'
import { STEP_OPTIONS, type StepOptions } from '../step-options.js'
import { decorated, named, toStep } from '../steps.js'
import { toContinueFrom } from './waits.js'

const { action: _, params: __, ...GROUP_OPTIONS } = STEP_OPTIONS

export function parallel(site: Site, steps: unknown, options: StepOptions & { concurrency?: number } = {}): Edit {
  checkOptions(site.where, options, { concurrency: COUNT, ...GROUP_OPTIONS })
  if (!Array.isArray(steps)) refuse(site, 'bad_argument', `it takes a list of steps, not ${typeName(steps)}.`)
  refuseMethods(site, steps)
  const arms = Array.from(steps, (step) => refusePauses(site, toStep(site, step), 'a parallel arm'))
  const body = node({ kind: 'parallel', arms, concurrency: options.concurrency ?? Infinity })
  return append(decorated(site, options.name ?? 'parallel', body, options))
}

/** An instance has one `this.context`, so its methods cannot run side by side. */
export function refuseMethods(site: Site, steps: readonly unknown[]): void {
  const method = steps.find((step) => typeof step === 'string')
  if (method === undefined) return
  refuse(site, 'bad_step', `the method \`${method}\` cannot run beside other steps. Use a function or an interactor.`)
}

export function around(site: Site, wrapper: unknown, block: unknown, options: StepOptions = {}): Edit {
  checkOptions(site.where, options, GROUP_OPTIONS)
  const code = toCallable(site, wrapper, 'the wrapper is `(run, context, flow) => …` or the name of a method')
  const body = node({ kind: 'around', wrapper: code, body: refusePauses(site, site.block(block), 'a wrapper') })
  return append(decorated(site, options.name ?? (code.name === 'anonymous' ? 'around' : code.name), body, options))
}

type TransactionOptions = StepOptions & Partial<Pick<TransactionSettings, 'begin' | 'savepoint' | 'undoneByDatabase'>>

export function transaction(site: Site, service: unknown, block: unknown, options: TransactionOptions = {}): Edit {
  checkOptions(site.where, options, {
    begin: FUNCTION,
    savepoint: BOOLEAN,
    undoneByDatabase: BOOLEAN,
    ...GROUP_OPTIONS,
  })
  if (typeof service !== 'string' || service === '')
    refuse(site, 'bad_argument', `it takes the name of a service first, such as 'db', not ${typeName(service)}.`)
  const { name = 'transaction', begin, savepoint = false, undoneByDatabase = false } = options
  const wrapper = Object.freeze({ kind: 'transaction', name, service, begin, savepoint, undoneByDatabase } as const)
  const body = node({ kind: 'around', wrapper, body: refusePauses(site, site.block(block), 'a transaction') })
  return append(decorated(site, name, body, options))
}

interface BackgroundOptions extends StepOptions {
  readonly durable?: boolean
  readonly continueFrom?: unknown
}

/** `.async` */
export function background(site: Site, steps: unknown, options: BackgroundOptions = {}): Edit {
  checkOptions(site.where, options, { name: NAME, timeout: DURATION, durable: BOOLEAN, continueFrom: ANYTHING })
  const continueFrom = toContinueFrom(site, options.continueFrom)
  const { durable = continueFrom !== undefined, timeout = '10s' } = options
  if (continueFrom && !durable) refuse(site, 'bad_option', 'a job with `continueFrom` is always durable.')
  const chain = chainOf(Array.from(Array.isArray(steps) ? steps : [steps], (step) => toStep(site, step)))
  if (durable) refusePutOff(site, chain, 'a job')
  // A stored job is found again by its name, so the name says which job it is.
  const { name = durable ? `async ${continueFrom ?? chain.steps[0]?.name}` : 'async' } = options
  const body = withTimeout(name, timeout, refusePauses(site, chain, 'a background step', isDurable))
  return append(named(site, name, node(durable ? { kind: 'job', continueFrom, body } : { kind: 'background', body })))
}
