import { suggest } from '../shared/nearest.js'
import { ANYTHING, checkOptions, RECORD } from '../shared/options.js'
import { renamed } from '../shared/values.js'
import { type Stage, stagesOf, toLine, toProcessors } from './actions.js'
import { Problems } from './problems.js'
import type { DispatchRequest } from './request.js'
import type { ActionInput, FailureInput, GlobalInput, HandlerOf, Part } from './types.js'

interface Extension<Env> extends GlobalInput<Env> {
  /** New failure processors for stages of the action, by the stages' names. */
  readonly failure?: Readonly<Record<string, FailureInput<Env>>>
}

/**
 * Derives a variant of an action. Its `pre` go before the action's own, its `post` and `observer` after, and its
 * `failure` processors take the place of the named stages' own. The action itself is not changed.
 *
 * @example
 * const find = { name: 'find', run: ({ input }: DispatchRequest<number>) => ({ id: input }) }
 * const findAsJson = extendAction(find, {
 *   post: ({ input }) => JSON.stringify(input),
 *   failure: { find: ({ input }) => JSON.stringify({ error: input }) },
 * })
 */
export function extendAction<const Action extends ActionInput<unknown>, const Added extends Extension<unknown>>(
  action: Action,
  extension: Added,
): {
  readonly pre: readonly [...Part<Added, 'pre'>, ...Part<Action, 'pre'>]
  readonly handler: HandlerOf<Action>
  readonly post: readonly [...Part<Action, 'post'>, ...Part<Added, 'post'>]
} {
  checkOptions('extendAction()', extension, { pre: ANYTHING, post: ANYTHING, observer: ANYTHING, failure: RECORD })
  const problems = new Problems('extendAction()')
  const { failure = {}, ...rest } = extension
  const core = toLine(action, 'action', problems.complain)
  const added = toLine(rest, 'extension', problems.complain, ['pre', 'post', 'observer'])
  const [pre, post] = [
    [...added.pre, ...core.pre],
    [...core.post, ...added.post],
  ] as [Stage[], Stage[]]
  const names = stagesOf({ ...core, pre, post }).map(({ name }) => name)
  for (const name of Object.keys(failure)) {
    if (!names.includes(name))
      problems.complain(`failure.${name}`, `names no stage. ${suggest(name, names)} Give stages a \`name\``)
  }
  const redefine = (stage: Stage): Stage =>
    Object.hasOwn(failure, stage.name)
      ? { ...stage, failure: toProcessors(failure[stage.name], `failure.${stage.name}`, problems.complain) }
      : stage
  const derived = {
    pre: pre.map(redefine),
    handler: core.handler && redefine(core.handler),
    post: post.map(redefine),
    observer: [...core.observer, ...added.observer],
  }
  problems.throwIfAny()
  return derived as never
}

/**
 * A processor that gives its input to a class, such as a presenter, and goes on with the instance.
 *
 * @example
 * class Greeting {
 *   constructor(readonly name: string) {}
 * }
 * const greet = { handler: () => 'world', post: wrapIn(Greeting) }
 */
export function wrapIn<Input, Instance>(
  Presenter: new (input: Input) => Instance,
): (request: DispatchRequest<Input>) => Instance {
  return renamed(({ input }: DispatchRequest<Input>) => new Presenter(input), Presenter.name)
}
