import { LONGEST_TIMER } from '../../shared/duration.js'
import type { Claim } from './slots.js'

/**
 * Runs a suspect, which is work that may kill the process, with nothing else running. A crash then harms no healthy
 * work, and is known to come from the suspect. Two suspects never run at once. A suspect and other work wait for each
 * other for `patience` at most, so that long work cannot stop the worker.
 */
export class Quarantine {
  /**
   * How many suspects wait for another suspect. They give up their slots meanwhile, since the one that runs may need
   * them.
   */
  inLine = 0
  private suspects = 0
  private others = 0
  /** Resolves when the last suspect in line is done. */
  private line: Promise<unknown> = Promise.resolve()
  /** Set while the suspect at the front may still keep other work out. */
  private isBarred = false
  private isClosed = false
  private readonly waiting = new Set<() => void>()

  constructor(private readonly patience: number) {}

  async admit(isSuspect: boolean, claim: Claim, work: () => Promise<void>): Promise<void> {
    if (isSuspect) return this.admitSuspect(claim, work)
    if (this.isBarred) await this.until(() => !this.isBarred, Infinity)
    if (this.isClosed) return
    this.others++
    await work().finally(() => this.change(() => this.others--))
  }

  close(): void {
    this.change(() => Object.assign(this, { isClosed: true }))
  }

  private admitSuspect(claim: Claim, work: () => Promise<void>): Promise<void> {
    const mustWait = this.suspects++ > 0
    if (mustWait) {
      this.inLine++
      claim.release()
    }
    const turn = this.line.then(async () => {
      await claim.take()
      if (mustWait) this.inLine--
      await this.runAlone(claim, work).finally(() => this.suspects--)
    })
    this.line = turn.catch(() => {})
    return turn
  }

  private async runAlone(claim: Claim, work: () => Promise<void>): Promise<void> {
    // The suspect must not lend its slot. Other work would take it and then wait for the suspect, which needs it back
    // to go on.
    claim.mayLend = false
    this.isBarred = true
    await this.until(() => this.others === 0, this.patience)
    const lift = (): void => this.change(() => Object.assign(this, { isBarred: false }))
    const timer = setTimeout(
      () => {
        lift()
        claim.mayLend = true
        claim.notify()
      },
      Math.min(this.patience, LONGEST_TIMER),
    )
    try {
      if (!this.isClosed) await work()
    } finally {
      clearTimeout(timer)
      lift()
    }
  }

  private change(how: () => unknown): void {
    how()
    for (const check of this.waiting) check()
  }

  private until(holds: () => boolean, limit: number): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer)
        this.waiting.delete(check)
        resolve()
      }
      const check = (): unknown => (holds() || this.isClosed) && done()
      const timer = limit < Infinity ? setTimeout(done, Math.min(limit, LONGEST_TIMER)) : undefined
      this.waiting.add(check)
      check()
    })
  }
}
