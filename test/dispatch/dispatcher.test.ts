import { expect, test } from 'vitest'
import { createDispatcher, extendAction, fromCallback, wrapIn } from '../../src/dispatch/index.js'
import { Interactor } from '../../src/index.js'
import { caught, failing, interactor, journal, pause, throwing, undoable } from '../support/helpers.js'
import { world } from '../support/stores.js'

const append =
  (text) =>
  ({ input }) =>
    `${input} ${text}`
const refuse = ({ input, error }) => error(`${input} refused`)

const Double = interactor(Interactor.receive('n').provide('doubled'), (c) => {
  if (c.n < 0) c.errors.add('n', 'is negative')
  c.doubled = c.n * 2
})

test('each output is the next input, from global.pre to global.post', async () => {
  const env = { name: 'env' }
  const dispatch = createDispatcher({
    env,
    global: { pre: append('1'), post: [append('7')] },
    actions: {
      run: {
        pre: [append('2'), append('3')],
        handler: async (request) => request.success(`${request.input} ${request.name} ${request.env.name}`),
        post: { run: append('6') },
      },
    },
  })
  const response = await dispatch('run', '0')
  expect(response).toEqual({ success: true, output: '0 1 2 3 run env 6 7', input: '0', name: 'run', env })
  expect(response.env).toBe(env)
})

test('it knows its names, and suggests the nearest before it runs anything', async () => {
  const { log, note } = journal()
  const { dispatch, has, names } = createDispatcher({ actions: { create_user: note('A'), delete_user: note('B') } })
  expect([names, has('create_user'), has('toString')]).toEqual([['create_user', 'delete_user'], true, false])
  expect(await caught(dispatch(['create_user', 'delte_user']))).toMatchObject({
    code: 'unknown_action',
    message: expect.stringContaining('`delete_user`?'),
  })
  expect(log).toEqual([])
})

test.each([undefined, null, false, 0, { success: false }])(
  'the plain return value %o is a success, passed as it is',
  async (value) => {
    const { success, output } = await createDispatcher({
      actions: { a: { handler: () => value, post: ({ input }) => input } },
    })('a')
    expect(success).toBe(true)
    expect(output).toBe(value)
  },
)

test('an error that is not returned still counts', async () => {
  expect(await createDispatcher({ actions: { a: ({ error }) => void error('no') } })('a')).toMatchObject({
    success: false,
    output: 'no',
  })
})

test('an interactor takes the input as params and gives its context, with `errors` if it fails', async () => {
  const dispatch = createDispatcher({
    actions: {
      double: Double,
      twice: { handler: Double.perform, post: [({ input }) => ({ n: input.doubled }), Double] },
    },
  })
  expect((await dispatch('twice', { n: 1 })).output).toEqual({ n: 2, doubled: 4 })
  const { success, output, result } = await dispatch('double', { n: -1 })
  expect([success, output, output.errors.fullMessages, result.errors.get('n')]).toEqual([
    false,
    { n: -1, doubled: -2 },
    ['n is negative'],
    ['is negative'],
  ])
  expect((await caught(dispatch('double', 5))).code).toBe('bad_params')
})

test("the first failure stops the line, and goes through its own stage's failure processors alone", async () => {
  const failure = [append('a'), refuse, append('b')]
  const action = {
    pre: { name: 'first', run: append('pre'), failure: append('wrong') },
    handler: { name: 'check', run: refuse, failure },
    post: append('never'),
  }
  const dispatch = createDispatcher({ actions: { action }, global: { post: append('never') } })
  expect(await dispatch('action', 'x')).toMatchObject({ success: false, output: 'x pre refused a refused b' })
})

test('extendAction derives variants, and leaves the core as it was', async () => {
  class Page {
    constructor(data) {
      this.title = data.doubled
    }
  }
  const core = { handler: { name: 'double', run: Double, failure: () => 'core' } }
  const html = extendAction(core, {
    post: wrapIn(Page),
    failure: { double: [({ input }) => `<p>${input.errors.fullMessages}</p>`] },
  })
  const json = extendAction(extendAction(core, { pre: ({ input }) => JSON.parse(input) }), {
    post: ({ input }) => JSON.stringify(input),
  })
  const dispatch = createDispatcher({ actions: { core, html, json } })
  const calls = [
    ['html', { n: 1 }],
    ['html', { n: -1 }],
    ['json', '{"n":1}'],
    ['json', '{"n":-1}'],
    ['core', { n: -1 }],
  ]
  const outputs = await Promise.all(calls.map(async (call) => (await dispatch(...call)).output))
  expect(outputs).toStrictEqual([
    new Page({ doubled: 2 }),
    '<p>n is negative</p>',
    '{"n":1,"doubled":2}',
    'core',
    'core',
  ])
  expect(() => extendAction(core, { failure: { duoble: [] } })).toThrow('Did you mean `double`?')
})

test("observers get the response afterwards, the action's first, on failure too, and cannot change it", async () => {
  const [seen, reported] = [[], []]
  const observe = (name) => async (response) => seen.push([name, await pause(), response.output])
  const tamper = (response) => Object.assign(response, { success: true })
  const dispatch = createDispatcher({
    actions: { a: { handler: refuse, observer: [tamper, observe('own')] } },
    global: { observer: observe('global') },
    onError: (error) => reported.push(error.name),
  })
  expect((await dispatch('a', 'x')).success).toBe(false)
  expect([seen, reported]).toEqual([['own', 'global'].map((name) => [name, undefined, 'x refused']), ['TypeError']])
})

test('several names run in a row, until one fails', async () => {
  const dispatch = createDispatcher({ actions: { a: append('a'), b: append('b'), no: refuse } })
  expect((await dispatch(['a', 'b', 'a'], '>')).output).toBe('> a b a')
  expect(await dispatch(['a', 'no', 'b'], '>')).toMatchObject({ success: false, name: 'no', output: '> a refused' })
})

test('fromCallback adapts a success, an error and a rejection', async () => {
  const error = new Error('boom')
  const legacy = async (env, input, callback) =>
    input === 'throw' ? throwing(error)() : setTimeout(callback, 1, input === 'bad' && 'bad', env.n)
  const dispatch = createDispatcher({ env: { n: 7 }, actions: { a: fromCallback(legacy) } })
  expect([await dispatch('a', 'good'), await dispatch('a', 'bad')]).toMatchObject([
    { success: true, output: 7 },
    { success: false, output: 'bad' },
  ])
  expect(await caught(dispatch('a', 'throw'))).toBe(error)
})

test('middleware, traces, stand-ins and rollback work as in any chain', async () => {
  const [log, paths] = [[], []]
  const middleware = (step, next) => paths.push(step.path.join('/')) && next()
  const [Real, Fake] = [undoable(log, 'Real'), undoable(log, 'Fake')]
  const dispatch = createDispatcher({ middleware, actions: { buy: { pre: Real, handler: refuse } } })
  const { result } = await dispatch('buy', {}, { trace: true, replace: [[Real, Fake]] })
  expect([log, paths]).toEqual([
    ['Fake', 'undo Fake'],
    ['buy', 'buy/Real', 'buy/refuse', 'buy/Real'],
  ])
  expect(result.trace.steps.map(({ role }) => role)).toEqual(['step', 'step', 'rollback'])
})

test('a flow that waits ends the line, and is resumed through its own class', async () => {
  const Flow = world().flow((chain) =>
    chain
      .branch('wait', { when: (c) => c.waits }, (block) => block.waitFor('go'))
      .branch(failing, { when: (c) => c.fails }),
  )
  const dispatch = createDispatcher({ actions: { start: { handler: Flow, post: () => 'post' } } })
  const { success, output, result } = await dispatch('start', { waits: true })
  expect([success, output, result.status]).toEqual([true, { waits: true }, 'waiting'])
  expect((await Flow.resume(result.uid, 'go')).success).toBe(true)
  expect([
    (await dispatch('start', {})).output,
    (await dispatch('start', { fails: true })).output.errors.fullMessages,
  ]).toEqual(['post', ['no']])
})

test('every bad entry is listed', () => {
  const actions = { a: undefined, b: { handler: refuse, psot: refuse, pre: [refuse, 5] }, c: { run: refuse, name: 7 } }
  const paths = ['global.handler', 'actions.a', 'actions.b.psot', 'actions.b.pre[1]', 'actions.c.name']
  expect(() => createDispatcher({ actions, global: { handler: refuse } })).toThrow(
    new RegExp(paths.map((path) => path.replace('[', '\\[')).join('[^]*')),
  )
  expect(() => createDispatcher()).toThrow('`actions` must be')
})

test("a function that returns another dispatch's failed response fails, with its output, errors and reason", async () => {
  const Find = interactor(Interactor.failsWith('not_found', undefined, { message: 'Gone' }), (_, flow) =>
    flow.failWith('not_found'),
  )
  const inner = createDispatcher({ actions: { refuse, find: Find, fine: append('fine') } })
  const dispatch = createDispatcher({
    actions: {
      relay: { handler: { run: ({ input }) => inner(input, 'x'), failure: append('outer') }, post: append('never') },
      find: () => inner('find'),
      fine: () => inner('fine', 'x'),
      keep: async ({ success }) => success(await inner('refuse', 'x')),
    },
  })
  expect(await dispatch('relay', 'refuse')).toMatchObject({ success: false, output: 'x refused outer' })
  const { success, result } = await dispatch('find')
  expect([success, result.failure.code, result.errors.fullMessages]).toEqual([false, 'not_found', ['Gone']])
  expect([await dispatch('fine'), await dispatch('keep')]).toMatchObject([
    { success: true, output: { output: 'x fine' } },
    { success: true, output: { success: false } },
  ])
})

test('an action is a stage of another, in the same run', async () => {
  const [log, seen] = [[], []]
  const observer = ({ success, input, output }) => seen.push([success, input, output])
  const core = { pre: append('a'), handler: { name: 'b', run: append('b') }, observer }
  const inner = extendAction(core, { post: append('c') })
  const dispatch = createDispatcher({
    actions: {
      twice: extendAction({ pre: [append('0'), inner], handler: inner }, { post: append('d') }),
      refused: {
        handler: { run: { pre: inner, handler: refuse }, failure: append('explained') },
        post: append('never'),
      },
      undone: { pre: { handler: undoable(log, 'A') }, handler: refuse },
    },
  })
  expect((await dispatch('twice', '>')).output).toBe('> 0 a b c a b c d')
  expect(await dispatch('refused', '>')).toMatchObject({ success: false, output: '> a b c refused explained' })
  expect(seen).toEqual([
    [true, '> 0', '> 0 a b c'],
    [true, '> 0 a b c', '> 0 a b c a b c'],
    [false, '>', '> a b c refused explained'],
  ])
  await dispatch('undone', {})
  expect(log).toEqual(['A', 'undo A'])
})

test('an action that is a stage of itself is refused', () => {
  const loop = { handler: refuse }
  loop.pre = loop
  expect(() => createDispatcher({ actions: { loop } })).toThrow('actions.loop has an action that is a stage of itself')
})

test('a class with a static `call` is a handler, a processor or an observer', async () => {
  const seen = []
  class Greet {
    word = 'unused'
    static greeting = 'Hello'
    static call({ input }) {
      seen.push(input)
      return `${this.greeting} ${input}`
    }
  }
  class Shout extends Greet {
    static greeting = 'HEY'
  }
  const dispatch = createDispatcher({ actions: { greet: { handler: Greet, post: Shout, observer: Greet } } })
  const { output, result } = await dispatch('greet', 'you', { trace: true })
  expect([output, seen, result.trace.steps.map(({ name }) => name)]).toEqual([
    'HEY Hello you',
    ['you', 'Hello you', 'you'],
    ['Greet', 'Shout'],
  ])
})

test('fromCallback works as an observer, and its error goes to onError', async () => {
  const [seen, reported] = [[], []]
  const observer = fromCallback((env, input, done) =>
    setTimeout(() => seen.push([env.n, input]) && done(input === 'bad' && 'broke'), 1),
  )
  const dispatch = createDispatcher({
    env: { n: 7 },
    onError: (error) => reported.push(error),
    actions: { a: { handler: append('a'), observer } },
  })
  expect([(await dispatch('a', 'good')).success, (await dispatch('a', 'bad')).success]).toEqual([true, true])
  expect([seen, reported]).toEqual([
    [
      [7, 'good'],
      [7, 'bad'],
    ],
    ['broke'],
  ])
})

test('the uid of a dispatch keeps each of its stored flows from starting twice', async () => {
  const { App, flow } = world()
  const { log, note } = journal()
  const Charge = flow((chain) => chain.then(note('charge')), App.configure({ save: 'steps' }))
  const dispatch = createDispatcher({ actions: { pay: Charge, twice: { pre: Charge, handler: Charge } } })
  for (const _ of [1, 2]) expect((await dispatch(['twice', 'pay'], {}, { uid: 'order' })).success).toBe(true)
  const runs = await Promise.all(['order', 'order~2', 'order~3'].map((uid) => Charge.findRun(uid)))
  expect([log.length, runs.map(({ status }) => status)]).toEqual([3, ['success', 'success', 'success']])
})
