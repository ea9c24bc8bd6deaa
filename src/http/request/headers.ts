import type { Context } from 'hono'
import { INSPECT } from '../../shared/values.js'

/** Unlike `c.req.header()`, gives an object with the usual prototype, which is faster to copy. `__proto__` is left out. */
export function listHeaders(c: Context): Record<string, string> {
  const headers: Record<string, string> = {}
  c.req.raw.headers.forEach((value, name) => {
    headers[name] = value
  })
  return headers
}

class Source {
  private all: Record<string, string> | undefined = undefined

  constructor(readonly c: Context) {}

  get headers(): Record<string, string> {
    this.all ??= listHeaders(this.c)
    return this.all
  }

  /** Node finds this on the proxy's target, and calls it on the proxy. */
  [INSPECT](): unknown {
    return { ...this }
  }
}

const TRAPS: ProxyHandler<Source> = {
  // The test for a draft reads a symbol, which must not list the headers.
  get: (source, name) => (typeof name === 'string' ? source.headers[name] : undefined),
  set: (source, name, value) => Reflect.set(source.headers, name, value),
  has: (source, name) => name in source.headers,
  ownKeys: (source) => Object.keys(source.headers),
  getOwnPropertyDescriptor: (source, name) => Reflect.getOwnPropertyDescriptor(source.headers, name),
  getPrototypeOf: () => Object.prototype,
}

/** The same, listed on first use: on Node that costs more than all the steps of a small route. */
export function lazyHeaders(c: Context): object {
  return new Proxy(new Source(c), TRAPS)
}
