import { type LentEnv, markBlock, type Routine, type Scope, type Work } from '../../interpreter/ports/durable.js'

/**
 * The open `.around` blocks of a session. A block's transaction may hold the very lock or connection that the store needs,
 * so nothing is saved while there is one.
 */
export class OpenBlocks {
  private readonly marks = new Set<LentEnv>()
  private readonly waiting: (() => void)[] = []

  get isOpen(): boolean {
    return this.marks.size > 0
  }

  encloses({ inherited }: Scope): boolean {
    return inherited.lentEnvs?.some((mark) => this.marks.has(mark)) ?? false
  }

  allClosed(): Promise<void> | undefined {
    return this.isOpen ? new Promise((wake) => this.waiting.push(wake)) : undefined
  }

  *during(scope: Scope, start: () => Work): Routine {
    const mark = markBlock(scope)
    this.marks.add(mark)
    yield start()
    this.marks.delete(mark)
    if (!this.isOpen) for (const wake of this.waiting.splice(0)) wake()
  }
}
