import type { Contracts } from '../../contract/types.js'
import type { Handoff, Transport } from '../../tree/durable-nodes.js'
import type { Chain } from './chain.js'
import type { Carrier, State, Waits } from './state.js'
import type { Awaitable, Deadline, FitsWait, PlaceOptions, Signal, Waited, WaitOptions } from './waits.js'
import type { After } from './wiring.js'

/**
 * A `send` may have an optional second parameter that has nothing to do with the key. The generic overload only keeps the
 * compiler from using this type for the parameters of an inline `send`, which `Transport` gives.
 */
interface KeylessTransport {
  send(handoff: Handoff): unknown
  send<Sent extends Handoff>(handoff: Sent): unknown
}

/** The verbs of a chain that make its runs stored. */
export interface WaitVerbs {
  /** Saves the run and stops, until `resume` brings the signal: a name, or `{ all }` or `{ any }` of several. */
  waitFor<
    S extends State,
    const Awaited extends Awaitable<S, Provide>,
    const Provide extends Contracts = Record<never, never>,
    const Options extends object = object,
  >(
    this: Carrier<S>,
    signal: Awaited & FitsWait<S, NoInfer<Awaited>, NoInfer<Provide>, NoInfer<Options>>,
    options?: Options & WaitOptions<S, Provide>,
  ): Chain<Waited<S, Awaited, Provide, Options>>

  /** Saves the run and stops, until a worker wakes it. */
  sleep<S extends State>(
    this: Carrier<S>,
    duration: Deadline<S>,
    options?: Pick<PlaceOptions<S>, 'name'>,
  ): Chain<After<S, never, Waits>>

  /** Saves the run and goes on. After a crash, the steps before it do not run again. */
  checkpoint<S extends State>(this: Carrier<S>, options?: { readonly name?: string | undefined }): Chain<S>

  /** Calls `via.send` once the run is saved, until it succeeds. A later `.waitFor(continueFrom)` awaits the answer. */
  handoffTo<S extends State>(
    this: Carrier<S>,
    to: Signal,
    options: {
      readonly via: Transport | KeylessTransport
      readonly continueFrom?: Signal | undefined
      readonly name?: string | undefined
    },
  ): Chain<S>
}
