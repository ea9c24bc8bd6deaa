import { type Declaration, type Declarations, isReserved } from '../contract/declaration.js'
import { AccessError } from '../shared/errors.js'
import { isObject } from '../shared/values.js'
import { Drafts } from './drafts/drafts.js'
import type { Errors } from './errors.js'
import { forgetChecks } from './parses.js'
import { findSlot, type Slot, type Slots, tableOf, withSlot } from './slots.js'
import { ABSENT, Unsaved, type Values } from './values.js'
import type { Views } from './views/views.js'

/** What the guard needs of a scope: whose rules hold the step, and which values it works on. */
export interface AccessScope {
  readonly interactor: string
  /** `undefined` allows every key. */
  readonly rules: Declarations | undefined
  /** The version of the values when the interactor began. Later versions are its own writes. */
  readonly since: number
  /** In handlers, hooks and rollbacks, where a `provide` key may never have been written. */
  readonly lenient: boolean
  readonly isStrict: boolean
  /** Whether a step of the class that has begun, or one that has ended, is declared to write the key. */
  begunStepWrites(key: string): boolean
  endedStepWrites(key: string): boolean
  /** The key was read while it was missing, and its next value may build on that. */
  noteUpdate(key: string): void
  readonly values: Values
  readonly views: Views
}

/** One step's access to the context. The functions here check each read and write. */
export interface Access {
  readonly scope: AccessScope
  readonly step: string
  readonly open: boolean
  /** What to tell code that writes once it is closed, if not the usual. */
  readonly lateAdvice?: string
  readonly errors: Errors
  /** The step's writes and drafts, until they are committed. */
  staged: Slots
  drafts: Drafts | undefined
  /** In a class with no declarations, the keys that the step has looked for and not found. */
  missed: Set<string> | undefined
}

/** The versions of staged slots. A draft counts as a write only if it changed. */
const DRAFTED = 0
export const WRITTEN = 1

/** What `await`, `JSON.stringify`, loggers and the matchers of test runners look for on any object. */
const PROBES = /^(then|toJSON|asymmetricMatch|nodeType|tagName|hasAttribute|_isMockFunction|\$\$typeof|@@.+)$/

export function read(access: Access, key: string): unknown {
  const { scope } = access
  const staged = findSlot(access.staged, key)
  if (staged) return staged.value === ABSENT ? undefined : staged.value
  const rule = scope.rules?.get(key)
  const slot = readable(scope, key, rule)
  if (!slot) return readMissing(access, key, rule)
  const { value } = slot
  if (!isObject(value)) return value
  if (value instanceof Unsaved) throw value.error
  scope.views.onRead?.(value)
  if (rule?.raw) {
    forgetChecks(slot)
    return scope.views.raw(value)
  }
  if ((rule ? rule.mode === 'receive' : scope.rules) || !access.open) return scope.views.frozen(value)
  access.drafts ??= new Drafts(scope.views)
  const draft = scope.views.draft(value, access.drafts)
  if (draft !== value) access.staged = withSlot(access.staged, key, draft, DRAFTED)
  return draft
}

export function write(access: Access, key: string, value: unknown): void {
  assertOpen(access, key)
  const { rules } = access.scope
  const rule = rules?.get(key)
  if (rule ? rule.mode === 'receive' : rules || isReserved(key)) throw writeRefusal(access, key, rule)
  if (access.missed?.has(key)) access.scope.noteUpdate(key)
  access.staged = withSlot(access.staged, key, value, WRITTEN)
}

export function has(access: Access, key: string): boolean {
  const { staged, scope } = access
  const rule = scope.rules?.get(key)
  const slot = findSlot(staged, key) ?? readable(scope, key, rule)
  if (!slot) noteMissing(access, key, rule)
  return slot !== undefined && slot.value !== ABSENT
}

/** For `whenMissing`: whether the class finds `undefined` under a key. Unlike a read, it may ask about an unwritten output. */
export function isMissing(access: Access, key: string): boolean {
  const { scope } = access
  const rule = scope.rules?.get(key)
  const slot = readable(scope, key, rule)
  if (slot?.value !== undefined) return false
  const comesFromOutside = rule ? rule.mode !== 'provide' : !scope.rules
  if (comesFromOutside) scope.noteUpdate(key)
  else if (!rule && !slot && !scope.endedStepWrites(key))
    throw refusal(
      access,
      'read',
      key,
      `Declare it with .mutate('${key}'), or write it in an earlier step of the class.`,
    )
  return true
}

/** The keys that a spread takes. Only in strict mode does that include the undeclared ones that earlier steps wrote. */
export function keysOf(access: Access): string[] {
  const { rules, values, isStrict } = access.scope
  const others = rules && !isStrict ? [] : Object.keys(values.toObject())
  const keys = new Set([...(rules?.keys() ?? []), ...others, ...tableOf(access.staged).keys()])
  return [...keys].filter((key) => has(access, key))
}

export function assertOpen(access: Access, key: string): void {
  if (access.open) return
  const { lateAdvice = 'The step has ended. Await all its work inside it.' } = access
  throw refusal(access, 'write', key, lateAdvice, 'late_write')
}

function readable(scope: AccessScope, key: string, rule: Declaration | undefined): Slot | undefined {
  const slot = scope.values.find(key)
  const mustBeOwn = rule ? rule.mode === 'provide' : scope.rules !== undefined
  return slot && mustBeOwn && slot.version <= scope.since ? undefined : slot
}

/** Without a `mutate` declaration to say so, a key counts as updated only if one step both misses and writes it. */
function noteMissing(access: Access, key: string, rule: Declaration | undefined): void {
  if (rule?.mode === 'mutate') access.scope.noteUpdate(key)
  else if (!access.scope.rules) access.missed = (access.missed ?? new Set()).add(key)
}

function readMissing(access: Access, key: string, rule: Declaration | undefined): unknown {
  noteMissing(access, key, rule)
  if (rule) {
    const mayLack = rule.mode !== 'provide' || rule.optional || access.scope.lenient
    if (mayLack || access.scope.endedStepWrites(key)) return undefined
    throw refusal(access, 'read', key, `Write it before you read it, or declare .mutate('${key}') to take it in.`)
  }
  if (key === 'errors') return access.errors
  if (key in Object.prototype) return key === '__proto__' ? undefined : Reflect.get(Object.prototype, key)
  if (!access.scope.rules || PROBES.test(key) || access.scope.begunStepWrites(key)) return undefined
  const isOutside = access.scope.values.find(key) !== undefined
  const advice = isOutside ? '.' : ' and pass it in, or write it in an earlier step of the class.'
  throw refusal(access, 'read', key, `Declare .receive('${key}')${advice}`)
}

function writeRefusal(access: Access, key: string, rule: Declaration | undefined): AccessError {
  if (isReserved(key)) return refusal(access, 'write', key, 'The key is reserved. Choose another name.')
  const either = has(access, key) ? '' : ` or .mutate('${key}')`
  const declaration = rule ? `.mutate('${key}') instead of .receive()` : `.provide('${key}')${either}`
  return refusal(access, 'write', key, `Declare ${declaration}.`)
}

function refusal(
  { scope, step }: Access,
  verb: 'read' | 'write',
  key: string,
  advice: string,
  code = `${verb}_denied`,
): AccessError {
  const { interactor } = scope
  const message = `The \`${key}\` is not allowed to ${verb} in ${interactor}, step \`${step}\`. ${advice}`
  return new AccessError(code, message, { interactor, step, key })
}
