import { isDeepStrictEqual } from 'node:util'

/**
 * The wrong results of a release that have since been corrected. Nothing else may differ from today's. CHANGELOG.md names each.
 *
 * `version` is the last release that had the fault, and the comparison with it fails if the entry explains nothing. `explains` is
 * given one difference (see `differencesBetween`), and should take no more than the fault needs.
 */
export const CORRECTIONS = [
  {
    name: 'two handlers of one name shared a key',
    version: '1.0',
    explains({ field, at, old, flow }) {
      const [, id] = (field === 'keys' && /^rescue (\d+)/.exec(old.keys[at])) || []
      return id !== undefined && partsOf(flow).some((part) => part.id === Number(id) && part.failure)
    },
  },
  {
    name: 'a step that was rolled back and retried kept its key',
    version: '1.0',
    explains: ({ field, at, old: { keys } }) =>
      field === 'keys' && keys.slice(keys.indexOf(keys[at]), at).some((key) => key.startsWith('undo')),
  },
  {
    name: 'a step that terminated was not rolled back when another arm failed the run',
    version: '1.0',
    explains({ old, now, flow }) {
      const inArms = partsOf(flow).flatMap(({ arms }) => partsOf(arms))
      const undos = inArms.filter(({ ending }) => ending === 'terminate').map(({ id }) => `undo ${id} `)
      const others = ({ log }) => log.filter((line) => !undos.some((undo) => line.startsWith(undo)))
      return now.log.length > old.log.length && isDeepStrictEqual(others(now), others(old))
    },
  },
  {
    // The comparison of the same rows under 1.1 pins these keys.
    name: 'after a deployment, a step that had yet to run could get the key of a namesake that had',
    version: '1.0',
    explains: ({ field, rows }) => field === 'keys' && rows?.[0].status === 'waiting' && isIdle(rows[0]),
  },
]

const isIdle = ({ mailbox }) => JSON.parse(mailbox).attempts === 0

const partsOf = (part) => (Object(part) === part ? [part, ...Object.values(part).flatMap(partsOf)] : [])
