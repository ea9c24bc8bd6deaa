import type { Declared } from '../../contract/types.js'
import type { Assumed, NeededEarly, WritesAny } from './facts.js'
import type { Certain, Ends, IsSome, Known, State } from './state.js'
import type { MethodIn } from './steps.js'

// The outputs that a subclass adds to an inherited action, in strict mode.
//
// The type of `super.perform` comes from the `extends` clause, so it knows nothing of the subclass's methods, and a hook
// among them may write such an output. The chain therefore takes each to be there, and notes what it has seen. The
// verdict comes where the class is called or used as a step, since its methods are known there.

export type AssumedIn<Fact> = Fact extends Assumed ? Fact['assumed'] : never

export type AsAssumed<Output extends Declared, From extends Known['from'] = 'assumed'> = Output extends unknown
  ? Known<Output['key'], Output['type'], From>
  : never

/** The assumed outputs that no step so far surely writes. */
type Unproven<Keys extends Known> = Ends extends Keys
  ? never
  : Extract<Keys, { from: 'assumed' | 'assumed-or-branch' }>['key']

/** The keys that are certain, and not only assumed. */
export type Proven<Keys extends Known> = Exclude<Certain<Keys>, { key: Unproven<Keys> }>

type AsNeededEarly<Key> = Key extends string ? NeededEarly<Key> : never

/** The facts to note when a step with these needs joins the chain. */
export type EarlyNeeds<Keys extends Known, Needs> = AsNeededEarly<
  Extract<Needs, { key: Unproven<Keys>; required: true }>['key']
>

/** Whether a function has a parameter after those in `Before`, which is where it gets the context. */
export type TakesContext<Code, Before extends unknown[] = []> = Code extends (...args: infer Taken) => void
  ? Taken extends Partial<Before>
    ? false
    : true
  : false

/** The fact to note for a function that is no step, such as a condition. It has no `provide` option to say what it writes. */
export type MayWrite<S extends State, Code, Before extends unknown[] = []> =
  IsSome<AssumedIn<S['facts']>> extends true ? (true extends TakesContext<Code, Before> ? WritesAny : never) : never

/** These run only once the outputs have been checked, or the run has stopped. */
type LateHook = 'afterAction' | 'onSuccess' | 'onFailure' | 'onCancel' | 'onTerminate' | 'rollback'

type RunsUnnamed =
  'perform' | 'beforeAction' | 'validate' | 'onContextRestored' | 'onCheckingContinueSignal' | 'onContinueSignalChecked'

/** Any inherited method may be a step. The chain cannot name one that the subclass adds. */
type WritingMethods<S extends State, Class> =
  Exclude<MethodIn<S['self']>, LateHook> | Extract<MethodIn<Class['prototype' & keyof Class]>, RunsUnnamed>

/** Whether code that the compiler cannot look into may write them. A chain apart from its class is trusted too. */
type IsTrusted<S extends State, Class> = '~spec' extends keyof Class
  ? IsSome<Extract<S['facts'], WritesAny> | WritingMethods<S, Class>>
  : true

/** What is wrong with the assumed outputs, when `Class` runs the action. */
export type Unfounded<S extends State, Class> =
  IsSome<AssumedIn<S['facts']>> extends false
    ? never
    : IsTrusted<S, Class> extends true
      ? never
      : NotWritten<Extract<S['facts'], NeededEarly<string>>['neededEarly'], Unproven<S['known']>>

type NotWritten<Early extends string, AtEnd extends string> =
  | `A step needs the key \`${Early}\`, which the subclass declares and no earlier step surely provides`
  | NotProvided<Exclude<AtEnd, Early>>

export type NotProvided<Key extends string> =
  `The chain does not surely provide the key \`${Key}\`. Add a step that does, or declare it optional`
