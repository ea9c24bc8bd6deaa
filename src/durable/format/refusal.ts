import { RunError } from '../../shared/errors.js'
import { typeName } from '../../shared/values.js'
import { DEEPEST, forbiddenKey, isBare } from './containers.js'
import type { Kind } from './heap.js'

/** A container on the way to a value, and the part of it that leads on. */
export interface Segment {
  readonly kind: Kind | 'error' | 'codec'
  readonly parts: readonly unknown[]
  readonly at: number
}

const REFUSAL = Symbol.for('ni-flow.refusal')
const LONGEST_PATH = 12
const ADVICE = 'Keep only plain data in the context, or give the store a codec for it.'

/** Why a value cannot be saved, and where it is. With `threw`, the culprit is what a getter or a codec's `match` threw. */
export class Refusal {
  private path = ''

  constructor(
    readonly reason: 'type' | 'depth' | 'cycle' | 'threw',
    readonly culprit: unknown,
  ) {}

  at(segments: readonly Segment[]): this {
    const path = segments.slice(0, LONGEST_PATH).map(printSegment).join('').replace(/^\./, '')
    this.path = segments.length > LONGEST_PATH ? `${path}…` : path
    return this
  }

  toError(flow: string): RunError {
    const message = `${flow} cannot save ${this.path ? `\`${this.path}\`` : 'a value'}: ${this.explain()}`
    const error = new RunError('unserialisable', message, this.reason === 'threw' ? { cause: this.culprit } : undefined)
    return Object.defineProperty(error, REFUSAL, { value: this })
  }

  private explain(): string {
    const { reason, culprit } = this
    if (reason === 'depth')
      return `it is nested more than ${DEEPEST} deep. Flatten it, or mend the getter or codec that makes it endless.`
    if (reason === 'cycle')
      return 'what a codec stores leads back to the value that it is for. Have `store` return an id in that place.'
    if (reason === 'threw') return "a getter of it, or a codec's `match`, threw. See `cause`, and mend that code."
    const key = typeof culprit === 'object' && isBare(culprit as object) && forbiddenKey(culprit as object)
    return key ? `it has ${key}. Leave that key out, or use a Map.` : `its type is ${classOf(culprit)}. ${ADVICE}`
  }
}

export function refusalOf(error: unknown): Refusal | undefined {
  return Object(error)[REFUSAL]
}

/** Some libraries, such as decimal.js, put `constructor` on the instance. */
function classOf(value: unknown): string {
  const name = typeName(value)
  return (name === 'Object' && Object(value).constructor?.name) || name
}

function printSegment({ kind, parts, at }: Segment): string {
  const key = parts[at - 1]
  if (kind === 'a' || kind === 'h') return `[${kind === 'a' ? at : key}]`
  if (kind === 'codec') return `<codec ${parts[0]}>`
  if (kind === 's') return `.values()[${at}]`
  if (kind === 'm') return at % 2 === 0 ? `.keys()[${at / 2}]` : `.get(${printMapKey(key)})`
  return /^[A-Za-z_$][\w$]*$/.test(key as string) ? `.${key}` : `[${JSON.stringify(key)}]`
}

function printMapKey(key: unknown): string {
  return typeof key === 'string' ? JSON.stringify(key) : Object(key) === key ? '...' : String(key)
}
