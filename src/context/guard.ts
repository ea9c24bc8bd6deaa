import { type Access, has, keysOf, read, write } from './access.js'
import { replaceChildren } from './data.js'
import { ABSENT } from './values.js'
import { VIEW, type View } from './views/view.js'

function set(access: Access, key: string | symbol, value: unknown): boolean {
  if (typeof key === 'symbol') return false
  write(access, key, value)
  return true
}

/** A context lives only as long as its step. Where one is kept, it stands for its keys and values. */
function asView(self: object): View {
  return {
    self,
    shape: 'record',
    unchanged: undefined,
    mayHoldViews: true,
    copyOfLatest: () => ({ ...self }),
    unwrapIn: (copy, unwrapper) => replaceChildren(copy, 'record', (child) => unwrapper.ofValue(child)),
  }
}

const RARE_TRAPS: ProxyHandler<Access> = {
  deleteProperty: (access, key) => set(access, key, ABSENT),
  has: (access, key) => typeof key === 'string' && (key === 'errors' || has(access, key)),
  // `errors` is left out, so that a context can be spread into the params of another call.
  ownKeys: keysOf,
  getOwnPropertyDescriptor: (access, key) =>
    typeof key === 'string' && has(access, key)
      ? { get: () => read(access, key), enumerable: true, configurable: true }
      : undefined,
  getPrototypeOf: () => Object.prototype,
  defineProperty: () => false,
  preventExtensions: () => false,
  setPrototypeOf: () => false,
}

/** V8 searches a handler for its trap on every access, so the two busy ones stand alone. */
const TRAPS: ProxyHandler<Access> = Object.setPrototypeOf(
  {
    get: (access, key, self) => (typeof key === 'string' ? read(access, key) : key === VIEW ? asView(self) : undefined),
    set,
  } satisfies ProxyHandler<Access>,
  RARE_TRAPS,
)

/** The `context` that a step holds: an ordinary object to look at, with every access checked. */
export function guard(access: Access): Record<string, unknown> {
  return new Proxy(access, TRAPS) as unknown as Record<string, unknown>
}
