import type { DurableNode } from './durable-nodes.js'

/** A function that a user wrote. The builder's types check its arguments; the tree does not care. */
export type UserFunction = (...args: unknown[]) => unknown

export type ErrorClass = abstract new (...args: never[]) => unknown

/** Pairs of a key inside a child context and the key that it stands for outside. */
export type KeyPairs = readonly (readonly [inner: string, outer: string])[]

/** One action of one class, as far as the tree knows it. */
export interface Definition {
  readonly name: string
  readonly action: string
  readonly body: ChainNode | CodeNode
}

export interface FunctionNode {
  readonly kind: 'function'
  readonly name: string
  readonly run: UserFunction
}

export interface MethodNode {
  readonly kind: 'method'
  readonly name: string
}

export type CodeNode = FunctionNode | MethodNode

export interface InteractorNode {
  readonly kind: 'interactor'
  readonly name: string
  /** A function, so that a chain can hold the class that it is still defining. */
  readonly definition: () => Definition
  /** Set for such a class, whose definition cannot be asked for until the chain is whole. */
  readonly isEarly?: boolean
}

/** A named place in a chain, with the handlers for the ways it can stop the chain. */
export interface StepNode {
  readonly kind: 'step'
  readonly name: string
  readonly body: Node
  /** The keys that its `provide` option says it writes. */
  readonly provides?: readonly string[]
  readonly onFailure?: StepNode
  readonly onCancel?: StepNode
  readonly onTerminate?: StepNode
  /** For the steps that a front makes. Middleware and traces see `nothing` of one that is only its plumbing. */
  readonly seenAs?: 'handler' | 'nothing'
}

export interface Rescue {
  /** Empty for a handler that takes any thrown value. */
  readonly classes: readonly ErrorClass[]
  readonly handler: CodeNode
}

export interface ChainNode {
  readonly kind: 'chain'
  readonly steps: readonly StepNode[]
  readonly failures: readonly StepNode[]
  readonly rescues: readonly Rescue[]
}

export interface BranchNode {
  readonly kind: 'branch'
  /** A condition, or the key of `whenMissing`. */
  readonly when: CodeNode | string
  readonly body: StepNode
  readonly otherwise?: StepNode
}

export interface SwitchNode {
  readonly kind: 'switch'
  readonly select: CodeNode
  /** The value of each case, as text. */
  readonly values: readonly string[]
  /** One for each value, and then `otherwise` if there is one. */
  readonly arms: readonly StepNode[]
  /** For each arm that may be a block which was taken for a step. Gives the error to throw in place of the arm's. */
  readonly explainers: readonly (((error: unknown) => unknown) | undefined)[]
}

/** A key whose object is the params of an isolated interactor, and which then gets its whole context back. */
export interface WholeKey {
  readonly key: string
  readonly interactor: InteractorNode
  /** The object comes from an earlier stage, and not from the caller. */
  readonly isRelayed: boolean
}

export interface IsolateNode {
  readonly kind: 'isolate'
  readonly receive: KeyPairs
  readonly provide: KeyPairs
  readonly whole?: WholeKey
  /** Its step has the `params` option, whose keys cross too. */
  readonly takesParams?: boolean
  readonly body: Node
}

/** Gives its body inputs that nothing outside it sees. */
export interface ParamsNode {
  readonly kind: 'params'
  /** The values, or the function that gives them. */
  readonly values?: Readonly<Record<string, unknown>>
  readonly source?: CodeNode
  /** Throws unless the step can be given this key. */
  readonly checkKey: (key: string) => void
  readonly body: Node
}

/** Stores what its body returned under a key. */
export interface CaptureNode {
  readonly kind: 'capture'
  readonly key: string
  readonly body: Node
}

export interface EndNode {
  readonly kind: 'end'
  readonly verb: 'fail' | 'cancel' | 'terminate' | 'succeed'
  readonly message?: string
}

/** Gives its body a rollback. */
export interface UndoableNode {
  readonly kind: 'undoable'
  /** Without one, it is the `rollback()` method of the class that the body is. */
  readonly rollback?: StepNode
  /** The body is a class, whose own `rollback()` method this takes the place of. */
  readonly wrapsClass: boolean
  /** `rollbackOn: 'start'`: the rollback also covers a step that did not finish. */
  readonly onStart: boolean
  readonly body: Node
}

export interface RetryNode {
  readonly kind: 'retry'
  readonly attempts: number
  /** Milliseconds to wait after this many failed attempts. */
  readonly delay: (failed: number) => number
  readonly on: (error: unknown) => unknown
  /** The error classes that `on` goes by. */
  readonly classes: readonly ErrorClass[]
  readonly body: Node
}

/** Lets the chain go on after its body has failed or thrown. */
export interface RecoverNode {
  readonly kind: 'recover'
  /** Reason codes and error classes. Without it, all count. */
  readonly on?: readonly (string | ErrorClass)[]
  readonly with?: StepNode
  readonly body: Node
}

export interface TimeoutNode {
  readonly kind: 'timeout'
  readonly name: string
  readonly milliseconds: number
  readonly body: Node
}

export interface CacheNode {
  readonly kind: 'cache'
  readonly ttl: number
  readonly max: number
  /** The keys that the body takes in. Without them, and without `key`, those that the enclosing class can read. */
  readonly inputs?: readonly string[] | 'all'
  /** The body is an isolate, which takes in its step's `params` besides. */
  readonly takesParams?: boolean
  readonly key?: CodeNode
  readonly body: Node
}

export interface ParallelNode {
  readonly kind: 'parallel'
  readonly arms: readonly StepNode[]
  readonly concurrency: number
}

export interface EachNode {
  readonly kind: 'each'
  /** Where the items are, or with `source`, what they are called. */
  readonly key: string
  readonly source?: CodeNode
  /** Nothing that an item writes comes out, apart from `collect`. */
  readonly isIsolated: boolean
  readonly as: string
  readonly collect: KeyPairs
  readonly concurrency: number
  readonly body: StepNode
}

export interface RepeatNode {
  readonly kind: 'repeat'
  /** How often it runs, or with `until`, how often it may. */
  readonly times: number
  readonly until?: CodeNode
  readonly body: StepNode
}

/** A block of `.around`, or of `.transaction`. */
export interface AroundNode {
  readonly kind: 'around'
  readonly wrapper: CodeNode | TransactionSettings
  readonly body: ChainNode
}

/** What `.transaction` was given. The interpreter makes the wrapper from it. */
export interface TransactionSettings {
  readonly kind: 'transaction'
  readonly name: string
  readonly service: string
  readonly begin: ((db: unknown, work: (transaction: unknown) => unknown) => unknown) | undefined
  readonly savepoint: boolean
  readonly undoneByDatabase: boolean
}

export interface BackgroundNode {
  readonly kind: 'background'
  readonly body: TimeoutNode
}

/** Puts its step off until the run has succeeded. */
export interface AfterSuccessNode {
  readonly kind: 'afterSuccess'
  readonly body: ChainNode
}

export type Node =
  | DurableNode
  | CodeNode
  | InteractorNode
  | StepNode
  | ChainNode
  | BranchNode
  | SwitchNode
  | IsolateNode
  | ParamsNode
  | CaptureNode
  | EndNode
  | UndoableNode
  | RetryNode
  | RecoverNode
  | TimeoutNode
  | CacheNode
  | ParallelNode
  | EachNode
  | RepeatNode
  | AroundNode
  | BackgroundNode
  | AfterSuccessNode

/** Freezes a node and the lists in it. */
export function node<const Made extends Node>(made: Made): Made {
  for (const part of Object.values(made)) if (Array.isArray(part)) Object.freeze(part)
  return Object.freeze(made)
}
