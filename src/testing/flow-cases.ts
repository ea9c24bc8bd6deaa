import { Interactor } from '../dsl/interactor.js'
import { startWorker } from '../durable/worker/worker.js'
import { type Cases, eventually, same } from './checks.js'

function awkwardValues(): Record<string, unknown> {
  const cycle: Record<string, unknown> = {}
  cycle.self = cycle
  const text = 'NUL \u0000, a lone \ud800, </script>'
  return { date: new Date(5), map: new Map([[1n, new Set([NaN])]]), nothing: undefined, cycle, text, [text]: [null] }
}

export const FLOW_CASES: Cases = {
  async 'values come back equal after a pause, or are refused by their path'({ store, flow }) {
    class Flow extends Interactor.configure({ store }) {
      static uniqueId = flow
      static override perform = this.action().waitFor('go', { provide: { more: undefined } })
    }
    const { uid } = await Flow.perform(awkwardValues())
    const { context } = await Flow.resume(uid, 'go', { more: awkwardValues() })
    same('the context', context, { ...awkwardValues(), more: awkwardValues() })
    same('the stored context', (await Flow.findRun(uid))?.context, context)
    const refusal = await Flow.perform({ order: { lines: [() => {}] } }).then(String, String)
    same('the refusal names the path', refusal.includes('`order.lines[0]`'), true)
  },

  async 'of many starts and many resumes at once, each step runs once'({ store, flow }) {
    const log: string[] = []
    class Flow extends Interactor.configure({ store }) {
      static uniqueId = flow
      static override perform = this.action(() => log.push('before'))
        .waitFor({ all: ['a', 'b'] })
        .then(() => log.push('after'))
    }
    await Promise.all([1, 2, 3].map(() => Flow.perform({}, { uid: flow })))
    await Promise.all([...'abababab'].map((signal) => Flow.resume(flow, signal)))
    same('the steps', [log, (await Flow.findRun(flow))?.status], [['before', 'after'], 'success'])
  },

  async 'a run that is too long for one row rolls back in full after a pause'({ store, flow }) {
    const items = Array.from({ length: 40 }, (_, index) => index)
    const undone: unknown[] = []
    class Flow extends Interactor.configure({ store }) {
      static uniqueId = flow
      static override perform = this.action()
        .each('items', () => {}, { rollback: (context) => undone.unshift(context.item) })
        .waitFor('go')
        .fail()
    }
    const { uid } = await Flow.perform({ items })
    same('the end', [(await Flow.resume(uid, 'go')).status, undone], ['failure', items])
  },

  async 'a worker runs a timer and a job'({ store, flow }) {
    class Flow extends Interactor.configure({ store }) {
      static uniqueId = flow
      static override perform = this.action()
        .sleep(5)
        .async((context) => Object.assign(context, { made: 1 }), { continueFrom: 'done' })
        .waitFor('done', { provide: { made: undefined } })
    }
    const { uid } = await Flow.perform()
    const worker = startWorker({ flows: [Flow], pollInterval: 5 })
    await eventually('the run ends', async () => (await Flow.findRun(uid))?.success === true).finally(worker.stop)
    same('the context', (await Flow.findRun(uid))?.context, { made: 1 })
  },
}
