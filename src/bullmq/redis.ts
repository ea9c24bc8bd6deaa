/** What is read of ioredis's options. */
interface Options {
  readonly url?: string
  readonly keyPrefix?: string
  readonly maxRetriesPerRequest?: number | null
  readonly commandTimeout?: number
  readonly enableOfflineQueue?: boolean
  readonly redisOptions?: Options
}

interface Client {
  readonly isCluster?: boolean
  readonly options?: Options
  duplicate(...overrides: unknown[]): Client
  on(event: 'error', listener: () => void): Client
  disconnect(): void
}

export interface RedisAccess {
  readonly connection: object
  readonly prefix: string
  /** Closes a client that was made here. BullMQ closes those that it makes. */
  close?(): void
}

/** BullMQ blocks for seconds at a time, waits out a lost connection, and builds keys in scripts, where no prefix is added. */
const NEEDED = { maxRetriesPerRequest: null, commandTimeout: undefined, enableOfflineQueue: true, keyPrefix: '' }

/** How each of those is read from the query of a URL. */
const QUERY_OPTIONS = new Map<string, (text: string) => unknown>([
  ['keyPrefix', String],
  ['maxRetriesPerRequest', (text) => (text === 'null' ? null : Number(text))],
  ['commandTimeout', Number],
  ['enableOfflineQueue', (text) => text !== 'false'],
])

/** ioredis connects again after this long with no answer. BullMQ blocks for at most 10 s. */
const SOCKET_TIMEOUT = 15_000

/** Fits a URL, options or a client to what BullMQ needs. A client that does not fit is copied, and left as it is. */
export function redisAccess(given: string | object, queue: string): RedisAccess {
  if (!isClient(given)) {
    const options = withQueryAsOptions(typeof given === 'string' ? { url: given } : given)
    const connection = { socketTimeout: SOCKET_TIMEOUT, ...options, ...(isUnfit(options) && NEEDED) }
    return { connection, prefix: `${options.keyPrefix ?? ''}bull` }
  }
  const { isCluster, options = {} } = given
  const { redisOptions = {} } = options
  const base = `${options.keyPrefix || redisOptions.keyPrefix || ''}bull`
  // A script's keys must be in one slot of a cluster, which a tag in braces sees to.
  const prefix = isCluster && !/^[^{]*\{[^}]+\}/.test(base + queue) ? `${base}:{${queue}}` : base
  if (!isUnfit(options) && !isUnfit(redisOptions)) return { connection: given, prefix }
  const copy = isCluster
    ? given.duplicate([], { ...NEEDED, redisOptions: { ...redisOptions, ...NEEDED } })
    : given.duplicate({ socketTimeout: SOCKET_TIMEOUT, ...NEEDED })
  // BullMQ reports its errors. Without a listener ioredis would print those that come after BullMQ has let go.
  return { connection: copy.on('error', () => {}), prefix, close: () => copy.disconnect() }
}

/**
 * ioredis lets the query of a URL win over the options beside it, and leaves its values as text. So the settings that
 * must be fitted to BullMQ are taken out of it.
 */
function withQueryAsOptions(options: Options): Options {
  const [, address, query] = /^([^?#]*)\?([^#]*)/.exec(options.url ?? '') ?? []
  if (query === undefined) return options
  const rest = new URLSearchParams(query)
  const taken = [...rest].flatMap(([name, text]) => {
    const read = QUERY_OPTIONS.get(name)
    return read ? [[name, read(text)] as const] : []
  })
  for (const [name] of taken) rest.delete(name)
  return { ...options, ...Object.fromEntries(taken), url: `${address}?${rest}` }
}

function isClient(value: unknown): value is Client {
  return typeof Object(value).duplicate === 'function'
}

function isUnfit({ keyPrefix, maxRetriesPerRequest, commandTimeout, enableOfflineQueue }: Options): boolean {
  return Boolean(keyPrefix || maxRetriesPerRequest || commandTimeout || enableOfflineQueue === false)
}
