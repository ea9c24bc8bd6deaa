// The recipes of docs/schemas.md, through the real packages.
import { beforeAll, expect, test } from 'vitest'
import { blocksOf, compile, node, project } from './tools.js'

const CARD = '42424242'

/** A good call, a declined one, one that `validate()` refuses, and one that a contract does. */
const CALLS = [
  { card: CARD, amount: 5, isAdmin: true },
  { card: `${CARD}0`, amount: 5 },
  { card: CARD, amount: 0.5 },
  { card: CARD, amount: CARD },
]

const TYPED = `
export { Donate }
export async function mistakes() {
  const cents: number = (await api.donate.mutate({ card: '', amount: 1 })).receipt.cents
  await api.donate.mutate({ card: '' }) // error: 'amount' is missing
  await api.donate.mutate({ card: '', amount: '5' }) // error: 'string' is not assignable to type 'number'
  ;(await api.donate.mutate({ card: '', amount: 1 })).receipt.card // error: 'card' does not exist
  server.registerTool('typed', tool, (params) => {
    params.cents // error: 'cents' does not exist
    return { structuredContent: { receipt: { cents: params.amount } } }
  })
}`

const PROGRAMS = {
  'trpc.js': `
    const { api } = await import('./out/page.js')
    export const call = (params) => api.donate.mutate(params).catch(({ message, data }) => ({ message, data }))`,
  'mcp.js': `
    const { agent } = await import('./out/page.js')
    // From then on, the client holds each reply to the tool's JSON Schema.
    export const { tools } = await agent.listTools()
    export const call = (params) => agent.callTool({ name: 'donate', arguments: params })`,
  'react.js': `
    import { createFromReadableStream, encodeReply } from 'react-server-dom-turbopack/client.edge'
    import { decodeReply, renderToReadableStream } from 'react-server-dom-turbopack/server'
    const { donate } = await import('./out/page.js')
    export async function call(params) {
      const [received] = await decodeReply(await encodeReply([params]), {})
      const wire = await new Response(renderToReadableStream(await donate(received), {})).text()
      const serverConsumerManifest = { moduleMap: {}, moduleLoading: null }
      return { wire, value: await createFromReadableStream(new Response(wire).body, { serverConsumerManifest }) }
    }`,
  'main.js': `
    const { call, tools } = await import(process.argv[2])
    const replies = []
    for (const params of ${JSON.stringify(CALLS)}) replies.push(await call(params))
    console.log(JSON.stringify({ replies, tools }))`,
}

let folder
beforeAll(async () => {
  const page = blocksOf('docs/schemas.md').join('\n') + TYPED
  await compile({ 'page.ts': page }, '7')
  ;({ folder } = await compile({ 'page.ts': page, ...PROGRAMS }))
})

async function served(program, flags = []) {
  const printed = await node([...flags, 'main.js', `./${program}`], { cwd: folder })
  const last = printed.trim().split('\n').at(-1)
  expect(last).not.toContain(CARD)
  return JSON.parse(last)
}

test('as a tRPC procedure', async () => {
  const { replies } = await served('trpc.js')
  expect(replies[0]).toEqual({ receipt: { cents: 500 } })
  expect(replies.slice(1)).toMatchObject([
    { message: 'The card was declined', data: { httpStatus: 422 } },
    { message: 'amount is less than a euro', data: { httpStatus: 422 } },
    { message: expect.stringContaining('expected number'), data: { httpStatus: 400 } },
  ])
})

test('as an MCP tool', async () => {
  const { replies, tools } = await served('mcp.js')
  expect(tools).toMatchObject([
    {
      inputSchema: { type: 'object', properties: { amount: { type: 'number' } }, required: ['card', 'amount'] },
      outputSchema: { type: 'object', required: ['receipt'] },
    },
  ])
  expect(replies[0].structuredContent).toEqual({ receipt: { cents: 500 } })
  expect(replies.slice(1)).toMatchObject(
    ['was declined', 'amount is less than a euro', 'amount: Invalid input'].map((text) => ({
      isError: true,
      content: [{ text: expect.stringContaining(text) }],
    })),
  )
})

test('as a React server action', async () => {
  const { replies } = await served('react.js', ['--conditions=react-server'])
  const failure = { success: false, status: 'failure' }
  expect(replies.map(({ value }) => value)).toEqual([
    { success: true, status: 'success', output: { receipt: { cents: 500 } } },
    { ...failure, code: 'declined', errors: { base: ['The card was declined'] } },
    { ...failure, code: 'invalid', errors: { amount: ['is less than a euro'] } },
    { ...failure, code: 'invalid', errors: { amount: [expect.stringContaining('expected number')] } },
  ])
})

test.each([
  ['import', 'require'],
  ['require', 'import'],
])('a class from %s works with the schema entry from %s', async (...ways) => {
  const [root, schema] = ways.map((way) => (way === 'import' ? 'await import' : 'createRequire(import.meta.url)'))
  const program = `
    import { createRequire } from 'node:module'
    const { Interactor, present } = ${root}('ni-flow')
    const { inputOf, outputOf, reasonsOf, validate } = ${schema}('ni-flow/schema')
    class Greet extends Interactor.receive('name', present()).provide('text', present()).failsWith('shy') {
      validate() { if (this.context.name === 'Bo') this.flow.failWith('shy') }
      perform() {}
    }
    console.log(JSON.stringify([
      inputOf(Greet)['~standard'].validate({ name: 'Al', other: 1 }),
      outputOf(Greet)['~standard'].jsonSchema.output({ target: 'draft-07' }).required,
      reasonsOf(Greet),
      await validate(Greet, { name: 'Bo' }),
    ]))`
  expect(JSON.parse(await node(['main.js'], { cwd: project({ 'main.js': program }) }))).toEqual([
    { value: { name: 'Al' } },
    ['text'],
    [{ code: 'shy' }],
    { valid: false, errors: { base: ['shy'] } },
  ])
})
