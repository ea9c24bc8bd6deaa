// What an application does to a `mutate` value with its own immer, and what each call should come to on plain data.

const isCollection = (value) => value instanceof Map || value instanceof Set
const isContainer = (value) => typeof value === 'object' && value !== null && !(value instanceof Date)

/** What immer's own copies keep of a value: no holes, getters or hidden keys. `see` gets each container. */
function outline(value, see = () => {}) {
  if (!isContainer(value)) return value
  see(value)
  const inner = (child) => outline(child, see)
  // immer never looks into a Map's keys.
  if (value instanceof Map) return new Map([...value].map(([key, child]) => [outline(key), inner(child)]))
  if (value instanceof Set) return new Set([...value].map(inner))
  if (Array.isArray(value)) return Array.from(value, inner)
  return Object.fromEntries(Object.keys(value).map((key) => [key, inner(value[key])]))
}

/** The keys that a patch's path can name. */
function placesIn(container) {
  if (container instanceof Set) return []
  if (container instanceof Map) return [...container.keys()].filter((key) => typeof key === 'string')
  return Array.isArray(container) ? [...container.keys()] : ['a', 'c', 'items']
}

const childAt = (container, key) => (container instanceof Map ? container.get(key) : container[key])

function descend(random, root) {
  const path = []
  let target = root
  while (random.int(3) > 0) {
    const key = random.pick(placesIn(target))
    if (key === undefined || !isContainer(childAt(target, key))) break
    path.push(key)
    target = childAt(target, key)
  }
  return { path, target }
}

function patchFor(random, root) {
  const { path, target } = descend(random, root)
  const op = random.pick(target instanceof Set ? ['add', 'remove'] : ['add', 'remove', 'replace'])
  const key = Array.isArray(target) ? random.int(target.length + 1) : random.pick(['a', 'c', 'x'])
  return { op, path: [...path, key], value: random.pick([1, 'x', { patched: [2] }]) }
}

function applyByHand(root, { op, path, value }) {
  const target = path.slice(0, -1).reduce(childAt, root)
  const key = path.at(-1)
  if (target instanceof Set) target[op === 'add' ? 'add' : 'delete'](value)
  else if (target instanceof Map) target[op === 'remove' ? 'delete' : 'set'](key, value)
  else if (Array.isArray(target) && op === 'add') target.splice(key, 0, value)
  else if (Array.isArray(target) && op === 'remove') target.splice(key, 1)
  else if (op === 'remove') delete target[key]
  else target[key] = value
}

function change(random, root) {
  const { target } = descend(random, root)
  if (isCollection(target)) target[target instanceof Map ? 'set' : 'add']('x', 'produced')
  else target[Array.isArray(target) ? 0 : 'c'] = 'produced'
}

/** The calls go to immer. An object that the step made is no draft, and is treated as plain data. */
export function throughImmer(immer, describe) {
  const refuseDraft = (value) => {
    if (immer.isDraft(value)) throw new Error('current() left a draft')
  }
  return {
    current: (at) => (immer.isDraft(at) ? outline(immer.current(at), refuseDraft) : outline(at)),
    original: (at) => (immer.isDraft(at) ? describe(immer.original(at)) : undefined),
    patch: (at, patch) => (immer.isDraft(at) ? immer.applyPatches(at, [patch]) : applyByHand(at, patch)),
  }
}

/** The same calls on plain data. `before` describes each object as it was when the step began. */
export function byHand(before) {
  return { current: (at) => outline(at), original: (at) => before.get(at), patch: applyByHand }
}

/** `applyPatches` needs its plugin, which only the application can switch on. */
export function hasPatches(immer) {
  try {
    return Boolean(immer.applyPatches({}, []))
  } catch {
    return false
  }
}

export function immerOperationsOn(at, random, { calls, produce, withPatches }) {
  const operations = [
    () => calls.current(at),
    () => calls.original(at),
    () => {
      try {
        return outline(produce(at, (draft) => change(random, draft)))
      } catch (error) {
        // On plain data too, immer throws for a Set with a member that has no prototype.
        return error.message
      }
    },
  ]
  return withPatches ? [...operations, () => void calls.patch(at, patchFor(random, at))] : operations
}
