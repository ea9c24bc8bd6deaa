import { type PlainClass, TRAITS } from '../dsl/classes.js'
import { compile, type Runner } from '../dsl/fronts.js'
import { withTimeout } from '../dsl/policies.js'
import { chainOf } from '../dsl/recipe.js'
import type { Site } from '../dsl/site.js'
import { named, toStep } from '../dsl/steps.js'
import { type Flow, failureError, originOf, type RunResult } from '../interpreter/ports/fronts.js'
import type { Duration } from '../shared/duration.js'
import { node, type StepNode, type UserFunction } from '../tree/nodes.js'
import { type Action, asAction, toAction } from './actions.js'
import type { Group, Name } from './routes/pipeline.js'
import { type Ending, inScope, type Scoped } from './scope.js'

/** In a request's `env`, if it has scoped services: resolves when they have been finalized. */
export const FINALIZED: unique symbol = Symbol('finalized')

/** Tells the exception that ended a route from anything that an action put under `error`. */
class Thrown {
  constructor(readonly error: unknown) {}
}

function keepError(error: unknown, context: Record<string, unknown>): void {
  context.error = new Thrown(error)
}

const RESCUE = { classes: [], handler: node({ kind: 'function', name: 'catch', run: keepError as UserFunction }) }

/** Takes the exception, if there was one, out of the result of one of these chains. */
export function endingOf(result: RunResult): Ending {
  const { error } = result.context
  if (!(error instanceof Thrown)) return { result }
  result.context.error = error.error
  return { result, thrown: [error.error] }
}

/** Compiles the lines of the routes into ordinary chains. */
export class Chains {
  constructor(
    private readonly base: PlainClass,
    private readonly actions: Readonly<Record<string, unknown>>,
    private readonly scoped: Scoped,
    private readonly timeout: Duration,
  ) {}

  action(name: Name): Action {
    return toAction(this.actions, name, this.base[TRAITS].settings)
  }

  /** A flow that waits skips the rest of `groups`, and `after` still runs. */
  chain(title: string, groups: readonly Group[], after: readonly Group[] = []): Runner {
    return compile(this.base, title, (site) => {
      const [own = [], later = []] = [groups, after].map((some) => some.map((group) => this.step(site, group)))
      return { steps: later.length > 0 ? [named(site, 'route', chainOf(own)), ...later] : own, rescues: [RESCUE] }
    })
  }

  private step(site: Site, { arrow, actions }: Group): StepNode {
    const [first] = actions as [Name]
    if (arrow === '=*') {
      const body = withTimeout(
        first.name,
        this.timeout,
        node({ kind: 'function', name: first.name, run: this.background(first) }),
      )
      return named(site, `background ${first.name}`, node({ kind: 'background', body }))
    }
    const arms = actions.map((name) => {
      const { step, resultKey } = this.action(name)
      return toStep(site, step, { name: name.name, as: resultKey }, asAction)
    })
    if (arrow === '->') return arms[0] as StepNode
    const names = actions.map(({ name }) => name).join(' and ')
    return named(
      site,
      'parallel',
      withTimeout(names, this.timeout, node({ kind: 'parallel', arms, concurrency: Infinity })),
    )
  }

  /** It has scoped services of its own, and waits for the request's, so that it sees what the request committed. */
  private background(name: Name): UserFunction {
    const run = this.chain(`background ${name.name}`, [{ arrow: '->', actions: [name] }])
    const start = async (context: object, flow: Flow<{ [FINALIZED]?: Promise<void> }>): Promise<void> => {
      const { env, signal } = flow
      const params = { ...context }
      await env[FINALIZED]
      const { result, thrown } = await inScope(this.base, this.scoped, (services) =>
        run(params, { env: services, signal, origin: originOf(flow) }).then(endingOf),
      )
      if (thrown) throw thrown[0]
      if (result.status === 'failure') throw failureError(name.name, result)
    }
    return start as UserFunction
  }
}
