import { nanoid } from 'nanoid'
import { type StoreOptions, storageOf } from '../durable/store/create-store.js'
import type { Store } from '../interpreter/ports/fronts.js'
import { BACKEND_CASES } from './backend-cases.js'
import { FLOW_CASES } from './flow-cases.js'

/**
 * One check of a store. `run` rejects if the store does not pass.
 *
 * @example
 * const runAll = async (cases: ConformanceCase[]) => {
 *   for (const { run } of cases) await run()
 * }
 */
export interface ConformanceCase {
  readonly name: string
  run(): Promise<void>
}

/**
 * The checks that every store must pass, for any test runner. Each opens a store and closes it. They may share a
 * database, and leave rows in it.
 *
 * @example
 * for (const { run } of storeConformance(memoryStore)) await run()
 */
export function storeConformance(open: (options: StoreOptions) => Store | Promise<Store>): ConformanceCase[] {
  return Object.entries({ ...BACKEND_CASES, ...FLOW_CASES }).map(([name, check]) => ({
    name,
    async run() {
      const store = await open({ lease: '5s' })
      try {
        await check({ store, backend: storageOf(store).backend, flow: `flow-${nanoid()}` })
      } finally {
        await store.close()
      }
    },
  }))
}
