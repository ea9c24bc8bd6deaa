import type { Store } from '../../interpreter/ports/durable.js'
import { extended } from '../../shared/values.js'
import { mayNeedAttention } from './attention.js'
import { type Backend, isFinished, isNever, isPage, type Row, type StoredRow } from './backend.js'
import { createStore, type StoreOptions } from './create-store.js'
import { pickRuns } from './listing.js'

interface Entry extends Omit<StoredRow, 'leased'> {
  readonly leasedUntil: number | null
}

/**
 * A store that lasts as long as the process, for tests. It saves runs as text, as the others do.
 *
 * @example
 * const App = Interactor.configure({ store: memoryStore() })
 */
export function memoryStore(options?: StoreOptions): Store {
  // In the order of their last update.
  const entries = new Map<string, Entry>()
  const until = (lease: number): number | null => (lease > 0 ? Date.now() + lease : null)
  const shown = ({ leasedUntil, ...row }: Entry): StoredRow =>
    extended(row, { leased: (leasedUntil ?? 0) > Date.now() })
  const matching = (filter: { flow?: string; status?: string }): Entry[] =>
    [...entries.values()].filter(
      ({ flow, status }) => flow === (filter.flow ?? flow) && status === (filter.status ?? status),
    )
  const insert = (row: Row, lease: number): boolean => {
    if (entries.has(row.uid)) return false
    entries.set(row.uid, extended(row, { revision: 0, updatedAt: Date.now(), leasedUntil: until(lease) }))
    return true
  }

  const backend: Backend = {
    insert: async (row, lease) => insert(row, lease),
    async read(uid) {
      const entry = entries.get(uid)
      return entry && shown(entry)
    },
    async update(uid, revision, { lease, jobs = [], state, ...rest }) {
      const old = entries.get(uid)
      if (old?.revision !== revision) return false
      const leasedUntil = lease === undefined ? old.leasedUntil : until(lease)
      entries.delete(uid)
      entries.set(
        uid,
        extended(old, {
          ...rest,
          state: state ?? old.state,
          revision: revision + 1,
          updatedAt: Date.now(),
          leasedUntil,
        }),
      )
      for (const job of jobs) insert(job, 0)
      return true
    },
    async due(flows, now, limit) {
      const rank = ({ leasedUntil, wakeAt }: Entry): number =>
        leasedUntil === null ? (wakeAt ?? Infinity) : leasedUntil <= Date.now() ? -Number.MAX_VALUE : Infinity
      const due = [...entries.values()].filter((entry) => flows.includes(entry.flow) && rank(entry) <= now)
      return due
        .sort((a, b) => rank(a) - rank(b))
        .slice(0, limit)
        .map(({ uid, flow, revision }) => ({ uid, flow, revision }))
    },
    list: async (filter) =>
      matching(filter)
        .filter((entry) => !isPage(entry))
        .reverse()
        .slice(0, filter.limit)
        .map(shown),
    listRuns: async (filter) => pickRuns(matching({ flow: filter.flow }).map(shown), filter),
    async prune({ flow, status, age, force }) {
      const isOver = (entry: Entry): boolean =>
        isFinished(entry.status) && (entry.wakeAt === null || (force === true && isNever(entry.wakeAt)))
      const isOld = ({ updatedAt }: Entry): boolean => updatedAt <= Date.now() - age
      const runs = matching({ flow, status }).filter(
        (entry) => entry.parent === null && isOver(entry) && isOld(entry) && (force || !mayNeedAttention(entry)),
      )
      const uids = new Set(runs.map(({ uid }) => uid))
      const goes = (entry: Entry, run: string): boolean =>
        isPage(entry) || uids.has(run) || (!entries.has(run) && isOld(entry))
      const parts = matching({ flow }).filter(
        (entry) => entry.parent !== null && isOver(entry) && goes(entry, entry.parent),
      )
      for (const { uid } of [...runs, ...parts]) entries.delete(uid)
      return runs.length + parts.filter((entry) => !isPage(entry)).length
    },
    async close() {},
  }
  return createStore(backend, options)
}
