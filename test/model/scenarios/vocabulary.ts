/**
 * A scenario is plain data: a flow and some calls of it. These are its parts, and what both the real flow and the model make of them.
 *
 * | part | is |
 * | --- | --- |
 * | work | the user's code: it logs what it reads, appends its id to one key, and ends in some way. It may first call a class, its `callee` |
 * | step | a function or a method with a work, a block with a chain, or a class with either |
 * | link | one use of a verb: its steps and its options |
 * | chain | links, and the handlers `.rescueFrom` and `.failure` |
 */

export const KEYS = ['a', 'b', 'c', 'd']

export const VERBS = [
  'then',
  'isolate',
  'branch',
  'switch',
  'parallel',
  'each',
  'repeat',
  'around',
  'async',
  'waitFor',
  'transaction',
  'afterSuccess',
]

/** A `job` is a durable `.async` and the wait after it. */
export const STORED_VERBS = ['waitFor', 'sleep', 'checkpoint', 'handoffTo', 'job']

const HANDLERS = ['onFailure', 'onCancel', 'onTerminate', 'failureOf']

/** Verbs that are not listed take every option. */
const ONLY = {
  switch: ['as', ...HANDLERS],
  async: ['timeout'],
  afterSuccess: ['timeout', 'retry', 'params'],
  waitFor: HANDLERS,
  sleep: [],
  checkpoint: [],
  handoffTo: [],
  job: [],
  stop: [],
}

export function takes(verb, option) {
  // On `.each`, `as` names the item.
  if (verb === 'each' && option === 'as') return false
  if (option === 'params' && ['parallel', 'around', 'transaction'].includes(verb)) return false
  return ONLY[verb]?.includes(option) ?? true
}

export const ERRORS = { Error, RangeError, TypeError }

export const isOneOf = (names, error) => names.some((name) => name in ERRORS && error instanceof ERRORS[name])

export const errorOf = ({ id, thrown }) => (thrown ? new ERRORS[thrown](`error ${id}`) : `error ${id}`)

/** A failure's reason, the code of one of the library's errors, or the text of one of ours. */
export const causeText = (cause) => cause.code ?? cause.message ?? cause

/** What user code logs of the keys that it reads. Conditions go by its length. */
export const view = (keys, read) => keys.map((key) => `${key}=${read(key) ?? '-'}`).join(' ')

/** The value of a link's one param. That of a function depends on what it can read. */
export function paramOf({ id, params }, see) {
  if (params.value === 'missing') return undefined
  if (params.value === 'blank') return BLANK
  return params.isFunction ? `given ${id}/${see().length};` : `given ${id};`
}

export const BLANK = ' '

/** The params of a direct call: what its work can read. */
export const paramsFor = ({ reads }, read) =>
  Object.fromEntries([...reads, 'items'].map((key) => [key, read(key)]).filter(([, value]) => value !== undefined))

/** What a work logs of the result of its direct call. */
export const answerText = (id, status, output) =>
  `called ${id}: ${status} ${typeof output === 'string' ? output : view(KEYS, (key) => output?.[key])}`

/** Each value as the place at which it first comes, so two lists are equal if they repeat themselves alike. */
export const firstPlaces = (values) => values.map((value) => values.indexOf(value))

/** The output of a transforming schema, which shows how often it has parsed. */
export const parsed = (schema, value) => `${schema}(${value})`

/** How a work ends this time. `tries` counts its runs so far, over all calls. */
export function endingOf(work, { call, tries }) {
  tries.set(work.id, (tries.get(work.id) ?? 0) + 1)
  const isNow = { 'first try': tries.get(work.id) === 1, [`call ${call}`]: true }[work.onlyAt]
  return (isNow || !work.onlyAt ? work.ending : undefined) ?? 'ok'
}

/** How many milliseconds a work awaits this time, before it does anything. It differs from run to run, so items overtake each other. */
export function turnsOf({ id, turns }, { starts }) {
  if (!turns) return 0
  starts.set(id, (starts.get(id) ?? -1) + 1)
  return turns[starts.get(id) % turns.length]
}

/** The `timeout` of a handler. */
export const HANDLER_LIMIT = 7

/** Longer than every timeout of a flow together. */
export const AGES = 1e11

/** How long a sleep takes, and how long a reminder waits. The timeout of a wait is two of these. */
export const LONG_WAIT = 30 * AGES

/** The time from one call to the next. */
export const EPOCH = 1e15

/** The names of the signals of a wait. Plain waits share theirs, which stored positions must cope with. */
export function signalsOf({ verb, id, key, needs, condition, deadline, reminder }) {
  if (needs) return [`signal ${id}`, `other ${id}`]
  return verb === 'job' || condition || deadline || reminder ? [`signal ${id}`] : [key]
}

export const keysWith = ({ keys }, ...roles) => Object.keys(keys ?? {}).filter((key) => roles.includes(keys[key].role))

export const inputsOf = (Class) => keysWith(Class, 'receive', 'mutate')

export const outputsOf = (Class) => keysWith(Class, 'provide', 'mutate')

/** The steps that are directly in a link, a class or a block. */
export function stepsOf(part) {
  if (part.verb)
    return [part.step, ...(part.steps ?? []), part.otherwise, part.recover?.with, part.onTimeout, part.reminder].filter(
      Boolean,
    )
  return part.chain?.links.flatMap(stepsOf) ?? []
}

/** A part and every object in it. */
export const partsOf = (part) => (Object(part) === part ? [part, ...Object.values(part).flatMap(partsOf)] : [])

export const hasTransaction = (flow) => partsOf(flow).some(({ verb }) => verb === 'transaction')
