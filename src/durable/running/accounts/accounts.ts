import { Doubts } from '../problems/doubts.js'
import { LateEffects } from '../problems/late-effects.js'
import { LostWrites } from '../problems/lost-writes.js'
import { Recoveries } from '../problems/recoveries.js'
import { UnusedAnswers } from '../problems/unused-answers.js'
import { Gate } from '../session/gate.js'
import type { Session } from '../session/session.js'
import { Attempts } from './attempts.js'
import { Delays } from './delays.js'
import { EffectRecords } from './effect-records.js'
import { Effects } from './effects.js'
import { InnerRuns } from './inner-runs.js'
import { LocalStops } from './local-stops.js'
import { Replay } from './replay.js'
import { Results } from './results.js'
import { Rollbacks } from './rollbacks.js'
import { SavedRescues } from './saved-rescues.js'
import { Stops } from './stops.js'

/** A session, and all that keeps its journal. Each account is given the ones that it builds on. */
export class Accounts {
  readonly gate: Gate
  readonly lateEffects: LateEffects
  readonly records: EffectRecords
  readonly doubts: Doubts
  readonly unusedAnswers: UnusedAnswers
  readonly innerRuns: InnerRuns
  readonly rollbacks: Rollbacks
  readonly effects: Effects
  readonly attempts: Attempts
  readonly results: Results
  readonly replay: Replay
  readonly recoveries: Recoveries
  readonly localStops: LocalStops
  readonly stops: Stops
  readonly delays: Delays

  constructor(readonly session: Session) {
    this.lateEffects = new LateEffects(session)
    this.records = new EffectRecords(session)
    this.doubts = new Doubts(session, this.records)
    this.unusedAnswers = new UnusedAnswers(session)
    this.innerRuns = new InnerRuns(session, this.records, this.doubts)
    this.gate = new Gate(session, this.innerRuns)
    this.rollbacks = new Rollbacks(session, this.records, this.doubts)
    this.effects = new Effects(session, this.records, this.doubts, this.rollbacks)
    this.attempts = new Attempts(session)
    this.results = new Results(session, this.gate, this.records, this.rollbacks, this.attempts)
    this.replay = new Replay(session, this.results, this.attempts, new LostWrites(session, this.doubts))
    this.recoveries = new Recoveries(session, this.rollbacks, this.attempts)
    const rescues = new SavedRescues()
    this.localStops = new LocalStops(session, this.records, this.doubts, this.rollbacks, this.attempts, rescues)
    this.stops = new Stops(session, this.records, this.doubts, this.rollbacks, this.attempts, rescues, this.localStops)
    this.delays = new Delays(session, this.doubts, this.attempts)
    session.watchWith(this.delays)
  }
}
