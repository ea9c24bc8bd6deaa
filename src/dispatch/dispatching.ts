import { viewOf } from '../context/views/view.js'
import type { Origin } from '../interpreter/ports/fronts.js'
import { isObject } from '../shared/values.js'
import type { WholeKey } from '../tree/nodes.js'
import type { Line } from './actions.js'
import { InteractorIntake } from './interactor-intake.js'
import { AS_IT_IS, middlewareContext } from './middleware-context.js'
import type { Answer } from './request.js'

/** One go at an action that is a stage of another. */
export interface InnerCall {
  readonly line: Line
  readonly input: unknown
  /** Set once it has come to its end. */
  ended?: { readonly output: unknown }
}

/** The uids for the stored flows of one call, in the order in which they start. The first has the call's own. */
export function uidsFrom(uid: string | undefined): () => string | undefined {
  let count = 0
  return () => (uid === undefined || ++count === 1 ? uid : `${uid}~${count}`)
}

/** What one dispatch keeps beside its context, whose one key `value` is each stage's input and then its output. */
export class Dispatching implements Origin {
  /** The result of a stored flow that has paused. */
  paused: unknown = undefined
  /** What the last function answered. */
  reply: Answer | undefined = undefined
  /** In the order in which they began. */
  readonly innerCalls: InnerCall[] = []
  /** For each interactor that middleware has wrapped. */
  private intakes: Map<WholeKey, InteractorIntake> | undefined = undefined

  constructor(
    readonly nextUid: () => string | undefined,
    /** What the caller gave. An action that follows another has none. */
    private readonly input?: unknown,
  ) {}

  isCallers(params: unknown): boolean {
    const original = isObject(params) ? viewOf(params)?.unchanged : undefined
    return (original ?? params) === this.input
  }

  show(context: Record<string, unknown>, stage: WholeKey | undefined): object {
    if (!stage) return middlewareContext(context, AS_IT_IS)
    this.intakes ??= new Map()
    const intake = this.intakes.get(stage) ?? new InteractorIntake(stage.interactor)
    this.intakes.set(stage, intake)
    return middlewareContext(context, intake)
  }

  begin(stage: WholeKey): ReadonlySet<string> | undefined {
    const intake = this.intakes?.get(stage)
    if (intake) intake.hasBegun = true
    return intake?.written
  }
}
