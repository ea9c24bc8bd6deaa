import { beginBlock, type Routine, type Scope, type Work } from '../../../interpreter/ports/durable.js'

/**
 * The open `.around` blocks of a session. A block's transaction may hold the very lock or connection that the store needs,
 * so nothing is saved while there is one.
 */
export class OpenBlocks {
  private readonly open = new Set<object | undefined>()
  private readonly waiting: (() => void)[] = []

  get isOpen(): boolean {
    return this.open.size > 0
  }

  encloses({ inherited }: Scope): boolean {
    return this.open.has(inherited.block)
  }

  /** Resolves when the last open one closes. Another may have opened by the time that the caller goes on. */
  whenClosed(): Promise<void> {
    return new Promise((wake) => this.waiting.push(wake))
  }

  *during(scope: Scope, start: () => Work): Routine {
    const block = beginBlock(scope)
    this.open.add(block)
    yield start()
    this.open.delete(block)
    if (!this.isOpen) for (const wake of this.waiting.splice(0)) wake()
  }
}
