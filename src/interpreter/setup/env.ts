import { isPlain } from '../../context/data.js'

/** Code that works only on the very instance: it is built in, or uses a `#private` member, as written or as compiled. */
const NEEDS_ITS_INSTANCE = /\.#|__private|_class_?private|\[native code\]/i
const COMMENTS_AND_TEXTS = /\/\*.*?\*\/|\/\/[^\n]*|(["'])(?:\\.|[^\n])*?\1/gs

/** Lays one env over another. An env that stands alone is passed as it is, and services are never copied. */
export function overlay(top: object | undefined, base: object | undefined): object | undefined {
  if (!top || !base || top === base) return top ?? base
  const whole = Object.create(Object.getPrototypeOf(isPlain(top) ? base : top))
  return Object.defineProperties(whole, { ...membersOf(base, whole), ...membersOf(top, whole) })
}

/** Descriptors keep a lazy getter lazy. */
function membersOf(env: object, whole: object): PropertyDescriptorMap {
  return isPlain(env) ? Object.getOwnPropertyDescriptors(env) : forwardedTo(env, whole)
}

/** A class instance keeps its state. Through `this` its code reads what lies over it, and writes to the instance. */
function forwardedTo(env: object, whole: object): PropertyDescriptorMap {
  const found = new Map<PropertyKey, PropertyDescriptor>()
  for (let from = env; from && Object.getPrototypeOf(from); from = Object.getPrototypeOf(from)) {
    for (const key of Reflect.ownKeys(from)) {
      if (key === 'constructor' || found.has(key)) continue
      const member = Object.getOwnPropertyDescriptor(from, key) as PropertyDescriptor
      const isField = from === env && 'value' in member
      const get = (): unknown => Reflect.get(env, key)
      found.set(
        key,
        isField ? { enumerable: member.enumerable, get, set: (value) => Reflect.set(env, key, value) } : member,
      )
    }
  }
  const tied = <Code>(code: Code): Code => {
    if (typeof code !== 'function') return code
    return function (this: object | undefined, ...args: unknown[]): unknown {
      return code.apply(needsInstance(code, env) ? env : selfFor(env, this ?? whole), args)
    } as Code
  }
  const members: PropertyDescriptorMap = {}
  for (const [key, { value, get, set, ...flags }] of found)
    members[key] = {
      ...flags,
      configurable: true,
      ...(get || set ? { get: tied(get), set: tied(set) } : { value: tied(value) }),
    }
  return members
}

function selfFor(env: object, whole: object): object {
  return new Proxy(whole, {
    get: (_, key) => Reflect.get(key in whole ? whole : env, key),
    set: (_, key, value) => Reflect.set(env, key, value),
  })
}

const verdicts = new WeakMap<object, boolean>()

/** A call of `super` may lead to such code in an ancestor. */
function needsInstance(code: object, env: object): boolean {
  const sourceOf = (part: unknown): string => Function.prototype.toString.call(part).replace(COMMENTS_AND_TEXTS, '')
  if (!verdicts.has(code)) {
    const sources = [sourceOf(code)]
    const callsSuper = /\bsuper\b/.test(sources[0] as string)
    for (let from = env.constructor; callsSuper && from?.prototype; from = Object.getPrototypeOf(from))
      sources.push(sourceOf(from))
    verdicts.set(
      code,
      sources.some((source) => NEEDS_ITS_INSTANCE.test(source)),
    )
  }
  return verdicts.get(code) as boolean
}
