import { type } from '../../../src/index.js'
import { caught } from '../../support/helpers.js'

class Box {
  constructor(readonly content) {}
}

export const boxes = { name: 'box', match: Box, store: ({ content }) => content, fetch: (content) => new Box(content) }

const waiting = (chain) => chain.waitFor('go', { provide: { value: undefined } }).waitFor('end')
const inContext = ({ context }) => context.value

/**
 * Each place where a value is stored: the chain and the call that put it there, in the run `run`, and how to find it in what
 * `findRun` gives. Their store needs the codec `boxes`.
 */
export const PLACES = {
  params: { build: waiting, send: (Flow, value) => Flow.perform({ value }, { uid: 'run' }), read: inContext },
  context: {
    build: (chain, value) => waiting(chain.then((context) => void Object.assign(context, { value }))),
    read: inContext,
  },
  signal: {
    build: (chain) => waiting(chain.waitFor('open')),
    async send(Flow, value) {
      await Flow.perform({}, { uid: 'run' })
      await Flow.resume('run', 'go', { value })
    },
    finish: (Flow) => Flow.resume('run', 'open'),
    read: inContext,
  },
  'job answer': {
    build: (chain, value) =>
      waiting(chain.async((context) => void Object.assign(context, { value }), { continueFrom: 'go' })),
    async send(Flow, _, { worker, eventually }) {
      await Flow.perform({}, { uid: 'run' })
      const { stop } = worker(Flow)
      await eventually(async () => (await Flow.findRun('run')).waitingFor).not.toEqual(['go'])
      await stop()
    },
    read: inContext,
  },
  'failure details': {
    build: (chain, value) => chain.checkpoint().then((_, flow) => flow.failWith('no', { value })),
    read: ({ failure }) => failure.details.value,
  },
  'error in the context': {
    build: waiting,
    send: (Flow, value) => Flow.perform({ value: Object.assign(new Error('no'), { value }) }, { uid: 'run' }),
    read: ({ context }) => context.value.value,
  },
  exception: {
    build: (chain, value) => chain.checkpoint().then(() => Promise.reject(Object.assign(new Error('no'), { value }))),
    send: (Flow) => caught(Flow.perform({}, { uid: 'run' })),
    read: ({ error }) => error.value,
  },
  'codec output': {
    build: waiting,
    send: (Flow, value) => Flow.perform({ value: new Box(value) }, { uid: 'run' }),
    read: ({ context }) => context.value.content,
  },
}

export function flowFor(App, place, value) {
  return class Flow extends App.failsWith('no', type()) {
    static perform = PLACES[place].build(this.action(), value)
  }
}

export async function put(here, place, value) {
  const Flow = flowFor(here.App, place, value)
  await (PLACES[place].send?.(Flow, value, here) ?? Flow.perform({}, { uid: 'run' }))
  return Flow
}

export async function get(Flow, place) {
  await PLACES[place].finish?.(Flow)
  return PLACES[place].read(await Flow.findRun('run'))
}

const WRAPS = [
  (inner) => ({ inner }),
  (inner) => [inner],
  (inner) => new Map([[1, inner]]),
  (inner) => new Set([inner]),
]

export function nested(depth) {
  let value = 'core'
  for (let level = 0; level < depth; level++) value = WRAPS[level % WRAPS.length](value)
  return value
}

export function depthOf(value) {
  let depth = 0
  for (let inner = value; inner !== 'core'; depth++) [inner] = inner.values?.() ?? [inner.inner]
  return depth
}
