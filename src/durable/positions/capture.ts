import type { Values } from '../../context/values.js'
import { rulesOf, type Scope, writesOfEndedArms } from '../../interpreter/ports/durable.js'
import { extended } from '../../shared/values.js'
import { type Contexts, flatten, type Layer, type SaveOptions, wholeOf } from '../format/contexts.js'
import type { Frame, Snapshot } from '../format/entries.js'
import { scopesUpTo } from './scopes.js'

export interface LiveFrame {
  readonly kind: string
  readonly since: number
  readonly layer: Layer | undefined
  readonly kept?: unknown
}

/** A `Snapshot` with its values at hand. */
export interface LiveSnapshot {
  readonly now: number
  readonly root: Layer
  readonly frames: readonly LiveFrame[]
}

/** The scopes that have a frame, outermost first. */
export function framedScopes(base: Scope, scope: Scope): Scope[] {
  return scopesUpTo(base, scope)
    .reverse()
    .filter(({ node }) => rulesOf(node).hasFrame)
}

/**
 * A snapshot of the nodes around a scope. What an arm or an attempt has written is saved as if it were merged already.
 */
export function capture(base: Scope, scope: Scope): LiveSnapshot {
  const root: Values[] = []
  const frames: [Scope, Values[] | undefined][] = []
  let layers = root
  const addEndedArms = (at: Scope): void => {
    const layer = writesOfEndedArms(at)
    if (layer) layers.push(layer)
  }
  addEndedArms(base)
  for (const at of scopesUpTo(base, scope).reverse()) {
    const isFramed = rulesOf(at.node).hasFrame
    const hasLayer = at.values !== at.parent?.values
    if (hasLayer && isFramed) layers = []
    if (hasLayer) layers.push(at.values)
    if (isFramed) frames.push([at, hasLayer ? layers : undefined])
    addEndedArms(at)
  }
  return {
    now: base.values.timeline.now,
    root: wholeOf(base.values, ...root),
    frames: frames.map(([{ node, since, progress }, own]) => ({
      kind: node?.kind as string,
      since,
      layer: own && flatten(...own),
      kept: node?.kind === 'each' ? progress : undefined,
    })),
  }
}

/**
 * A snapshot for a stop. The run will only unwind from there, so this leaves out loops' items and the frames below the
 * last chain.
 */
export function captureStop(base: Scope, scope: Scope): LiveSnapshot {
  const { now, root, frames } = capture(base, scope)
  const needed = frames.slice(0, frames.findLastIndex((frame) => rulesOf(frame).unwinds) + 1)
  return { now, root, frames: needed.map(({ kind, since, layer }) => ({ kind, since, layer })) }
}

/**
 * A snapshot for a local stop. A later pass replays the run as far as `base`, so only what was written after `since` is
 * needed.
 */
export function captureLocalStop(base: Scope, scope: Scope, since: number): LiveSnapshot {
  const stop = captureStop(base, scope)
  return { ...stop, root: stop.root.filter(({ version }) => version > since) }
}

export async function saveSnapshot(
  contexts: Contexts,
  { now, root, frames }: LiveSnapshot,
  options: SaveOptions,
  prefix = '',
): Promise<Snapshot> {
  const saved: Frame[] = []
  const ref = await contexts.save(root, extended(options, { role: `${prefix}root` }))
  for (const [depth, { kind, since, layer, kept }] of frames.entries()) {
    saved.push({
      kind,
      since: since || undefined,
      layer: layer && (await contexts.save(layer, extended(options, { role: `${prefix}frame ${depth}` }))),
      kept: kept === undefined ? undefined : await contexts.saveValue(keptKey(depth), kept, true),
    })
  }
  return { now, root: ref, frames: saved.length > 0 ? saved : undefined }
}

export async function loadSnapshot(
  contexts: Contexts,
  { now, root, frames = [] }: Snapshot,
  prefix = '',
): Promise<LiveSnapshot> {
  const loaded: LiveFrame[] = []
  const layer = await contexts.load(root, `${prefix}root`)
  for (const [depth, { kind, since = 0, layer, kept }] of frames.entries()) {
    const own = layer === undefined ? undefined : await contexts.load(layer, `${prefix}frame ${depth}`)
    loaded.push({ kind, since, layer: own, kept: await contexts.loadValue(keptKey(depth), kept) })
  }
  return { now, root: layer, frames: loaded }
}

function keptKey(depth: number): string {
  return `loop${depth}`
}
