import { isPlain } from '../../context/data.js'

/** Code that works only on the very instance: it is built in, or uses a `#private` member, as written or as compiled. */
const NEEDS_ITS_INSTANCE = /\.#\p{ID_Start}|\.#[_$]|__private|_class_?private|\[native code\]/iu

/** Lays one env over another. An env that stands alone is passed as it is, and services are never copied. */
export function overlay(top: object | undefined, base: object | undefined): object | undefined {
  if (!top || !base || top === base) return top ?? base
  return Object.create(Object.getPrototypeOf(isPlain(top) ? base : top), { ...membersOf(base), ...membersOf(top) })
}

/** Descriptors keep a lazy getter lazy. A class's methods and getters see the overlay as `this`, unless they cannot. */
function membersOf(env: object): PropertyDescriptorMap {
  const own = Object.getOwnPropertyDescriptors(env)
  if (isPlain(env)) return own
  const members: PropertyDescriptorMap = {}
  const tied = <Code>(code: Code): Code =>
    typeof code === 'function' && NEEDS_ITS_INSTANCE.test(Function.prototype.toString.call(code))
      ? code.bind(env)
      : code
  for (let from = Object.getPrototypeOf(env); from && Object.getPrototypeOf(from); from = Object.getPrototypeOf(from)) {
    for (const key of Reflect.ownKeys(from)) {
      if (key === 'constructor' || Object.hasOwn(members, key)) continue
      const member = Object.getOwnPropertyDescriptor(from, key) as PropertyDescriptor
      const code = 'value' in member ? { value: tied(member.value) } : { get: tied(member.get), set: tied(member.set) }
      members[key] = { ...member, ...code }
    }
  }
  return { ...members, ...own }
}
