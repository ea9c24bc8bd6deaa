import { commit } from '../../context/commit.js'
import { UsageError } from '../../shared/errors.js'
import type { CodeNode } from '../../tree/nodes.js'
import { runToEnd } from '../awaiting/stack.js'
import { after, Pending, proceed, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'
import { Strand } from '../state/strand.js'
import { Call } from './call.js'

/** The part of the run that a wrapper encloses. */
interface Inside {
  start(argument: unknown): Work
  /** Returns or throws what the wrapper gets, once the part is done. */
  answer(): unknown
}

/**
 * A call of user code that runs a part of the run inside itself: middleware, or an `.around` wrapper. The wrapper has a
 * strand of its own, so that it can add a failure to a part that went well but never take one away.
 */
export class WrapperCall extends Call {
  stage: 'ready' | 'inside' | 'done' = 'ready'
  /** What the wrapper threw, be it its own error or the one that it got. */
  thrown: [error: unknown] | undefined
  private readonly outer: Scope
  private readonly verb: string
  private readonly inside: Inside
  /** What `answer` threw. */
  private rejection: [error: unknown] | undefined
  private lingering: Pending | undefined

  constructor(outer: Scope, step: string, verb: string, inside: Inside) {
    super(outer.enter(), step, () => {})
    this.scope.strand = new Strand(outer.errors)
    this.outer = outer
    this.verb = verb
    this.inside = inside
  }

  override get isWrapper(): boolean {
    return true
  }

  /** The wrapper's `next` or `run`. In `performSync` it answers directly. */
  proceed(argument?: unknown): unknown {
    if (this.stage !== 'ready' || !this.open) throw this.misuse(`called ${this.verb}() twice, or after it had ended`)
    const instance = this.scope.invocation?.instance
    const isMethod = instance?.['~call'] === this
    commit(this)
    const { run } = this.scope
    const work = run.crash ? this.inside.start(argument) : void runToEnd(run, () => this.inside.start(argument))
    this.stage = 'inside'
    const answer = (): unknown => {
      this.stage = 'done'
      if (isMethod) instance['~call'] = this
      try {
        return this.inside.answer()
      } catch (error) {
        this.rejection = [error]
        throw error
      }
    }
    if (!run.crash) return answer()
    const promise = new Promise((resolve) => {
      after(work, (): undefined => {
        resolve(new Promise((settle) => settle(answer())))
        proceed(this.lingering?.outer)
      })
    })
    // The outcome stands whether or not the wrapper looks at it.
    promise.catch(() => {})
    return promise
  }

  wrap(code: CodeNode, args: unknown[]): Work {
    const wrapping = after(this.start(code, args), () => {
      if (this.stage === 'inside') this.lingering = new Pending()
      return this.lingering
    })
    return after(wrapping, () => this.conclude())
  }

  /** Once inside, a timeout hits the step there, and the wrapper gets to clean up. */
  override abandon(): boolean {
    return this.stage === 'ready' && super.abandon()
  }

  override reject(error: unknown): Work {
    this.thrown = [error]
    const isEcho = this.rejection && [error, Object(error).cause].includes(this.rejection[0])
    if (!isEcho) return super.reject(error)
    this.open = false
    return undefined
  }

  private conclude(): undefined {
    const own = this.scope.strand
    if (this.stage === 'ready' && !own.outcome)
      own.throw(this.misuse(`neither called ${this.verb}() nor ended the run`))
    this.outer.adopt(own)
  }

  private misuse(problem: string): UsageError {
    const advice = `Await ${this.verb}() once, or use flow.fail().`
    return new UsageError('bad_wrapper', `In ${this.scope.interactor}, ${this.step} ${problem}. ${advice}`)
  }
}
