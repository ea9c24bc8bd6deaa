import { privateCopy } from '../../context/copy.js'
import { fingerprint } from '../../context/fingerprint.js'
import type { Parses } from '../../context/slots.js'
import { LruCache } from '../../shared/lru-cache.js'
import type { CacheNode } from '../../tree/nodes.js'
import { attempt } from '../awaiting/settle.js'
import { unlessAborted } from '../awaiting/signals.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { ask } from '../calling/call.js'
import { startOption } from '../leaving/effects.js'
import type { OpenTransaction } from '../state/loan.js'
import { noteDefault, noteUpdate, watchMissing } from '../state/missing-keys.js'
import type { Scope } from '../state/scope.js'
import type { Strand } from '../state/strand.js'
import { defaultKeyOf } from './cache-key.js'

/** All that a step did to its run. `data` is copied on the way in and on the way out. */
interface CachedStep {
  readonly strand: Strand
  readonly data: readonly [value: unknown, written: unknown[]]
  /** For each of those written values. */
  readonly writes: readonly CachedWrite[]
  /** The transactions that it ran in, until each commits. So far it serves only the steps inside them. */
  readonly uncommitted: Set<OpenTransaction>
}

interface CachedWrite {
  readonly key: string
  readonly parses: Parses
  /** The step left the key at its default, or built on its being missing. */
  readonly isDefault: boolean
  readonly isUpdate: boolean
}

interface Memory {
  readonly effects: LruCache<CachedStep>
  /** The calls that wait for a step under way. They get nothing if its own run was aborted. */
  readonly followers: Map<string, ((effect: CachedStep | undefined) => void)[]>
}

const memories = new WeakMap<CacheNode, Memory>()

export function runCache(node: CacheNode, outer: Scope): Work {
  // What a stand-in gives must not reach other calls, and a call with one must not be given the original's.
  const hasStandIns = outer.run.options.replace !== undefined
  // A hit would leave what an earlier pass did here to be rolled back, while the run goes on with its answer.
  if (hasStandIns || outer.run.journal?.effects.hasUnreachedIn(outer)) {
    startRollbackOption(outer)
    return outer.execute(node.body)
  }
  const memory = memories.get(node) ?? { effects: new LruCache(node.max), followers: new Map() }
  memories.set(node, memory)
  return drive(recall(node, outer, memory))
}

/** For a rollback that was saved, and no longer knows which entry its step filled. */
export function emptyCache(node: CacheNode): void {
  memories.delete(node)
}

function* recall(node: CacheNode, outer: Scope, memory: Memory): Routine {
  const { run, signal } = outer
  const given = node.key ? yield* ask(outer, node.key) : undefined
  let key = ''
  const keep = (text: string): undefined => {
    key = text
  }
  // A method may differ between the subclasses that share this chain.
  const keyText = (): string =>
    fingerprint([outer.invocation?.plan.create, node.key ? given : defaultKeyOf(node, outer)])
  if (outer.mayProceed()) yield attempt(outer, 'cache', keyText, keep)
  let effect = ifUsable(memory.effects.get(key, run.clock.now()), outer)
  while (!effect && run.crash && memory.followers.has(key) && outer.mayProceed()) {
    const follow = (done: () => void): unknown =>
      memory.followers.get(key)?.push((shared) => {
        effect = ifUsable(shared, outer)
        done()
      })
    yield attempt(
      outer,
      'cache',
      () => unlessAborted(signal, follow),
      () => undefined,
    )
  }
  if (!outer.mayProceed()) return
  if (effect) replay(effect, outer)
  else yield* lead(node, outer, memory, key)
}

function ifUsable(effect: CachedStep | undefined, scope: Scope): CachedStep | undefined {
  if (!effect || effect.uncommitted.size === 0) return effect
  const around = transactionsAround(scope)
  return [...effect.uncommitted].every((transaction) => around.includes(transaction)) ? effect : undefined
}

function transactionsAround({ inherited }: Scope): OpenTransaction[] {
  return inherited.lentEnvs?.flatMap(({ env, transaction }) => (env && transaction) || []) ?? []
}

function replay({ strand, data, writes }: CachedStep, outer: Scope): void {
  const [value, written] = privateCopy(data)
  for (const [index, { key, parses, isDefault, isUpdate }] of writes.entries()) {
    outer.values.set(key, written[index], parses)
    if (isDefault) noteDefault(outer, key, written[index])
    else if (isUpdate) noteUpdate(outer, key)
  }
  outer.join(strand)
  outer.strand.value = value
}

function* lead(node: CacheNode, outer: Scope, { effects, followers }: Memory, key: string): Routine {
  const isLeader = !followers.has(key)
  if (isLeader) followers.set(key, [])
  const scope = outer.fork(node)
  const { strand } = scope
  const missing = watchMissing(scope)
  const forget = (): void => effects.delete(key)
  startRollbackOption(outer, forget)
  const uncommitted = new Set(transactionsAround(outer))
  for (const transaction of uncommitted)
    transaction.onEnd.push((hasCommitted) => (hasCommitted ? uncommitted.delete(transaction) : forget()))
  yield scope.execute(node.body)

  const changes = scope.values.changes()
  const data = privateCopy([strand.value, changes.map((slot) => slot.value)] as const)
  const writes = changes.map(({ key, value, parses }) => ({
    key,
    parses,
    isDefault: missing.isLeftAtDefault(key, value),
    isUpdate: missing.buildsOn(key),
  }))
  const effect: CachedStep = { strand, data, writes, uncommitted }
  // A hit would not list a recovery. Nor would it put a step off, which is dropped if this run goes on to fail.
  const isWhole = !strand.hasRecovered && !strand.undos.some(({ isPutOff }) => isPutOff)
  if (strand.ok && isWhole) effects.set(key, effect, outer.run.clock.now() + node.ttl)
  // A step inside may have a cache of its own.
  for (const undo of strand.undos) undo.forget = [...(undo.forget ?? []), forget]
  scope.values.merge(changes)
  outer.join(strand)
  // The rollbacks and the value stay with the run that did the work.
  strand.undos.length = 0
  strand.value = undefined
  if (!isLeader) return
  for (const follower of followers.get(key) ?? [])
    follower(!isWhole || (outer.signal?.aborted && !strand.ok) ? undefined : effect)
  followers.delete(key)
}

/** The step is to run, so its `rollback` option, if it has one, now has something to cover. */
export function startRollbackOption(scope: Scope, forget?: () => void): void {
  const { effect } = scope.inherited
  if (effect?.scope !== scope || effect.hasBegun) return
  effect.forget = forget && [forget]
  startOption(effect)
}
