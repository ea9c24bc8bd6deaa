import { context, SpanStatusCode, trace } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { beforeEach, expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { otelMiddleware } from '../../src/otel/index.js'
import { failing, journal, organize, pause, throwing } from '../support/helpers.js'
import { eventually, unfollowed, world } from '../support/stores.js'

const exporter = new InMemorySpanExporter()
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }))
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable())
beforeEach(() => exporter.reset())

const App = Interactor.configure({ middleware: [otelMiddleware()] })
const spans = () => exporter.getFinishedSpans()
const parentOf = (span) => spans().find((other) => other.spanContext().spanId === span.parentSpanContext?.spanId)
const pathOf = (span) => (parentOf(span) ? `${pathOf(parentOf(span))}/${span.name}` : span.name)

test("spans nest under parallel arms, and a step's own span nests in its step", async () => {
  const { note } = journal()
  const query = (ms) => () => pause(ms).then(() => trace.getTracer('app').startSpan('query').end())
  const arm = (name, ms) =>
    Object.defineProperty(
      organize((chain) => chain.then(note(`${name}1`, query(ms))).then(note(`${name}2`))),
      'name',
      { value: name },
    )
  await organize(
    (chain) => chain.parallel([arm('a', 9), arm('b', 1), arm('c', 1)], { concurrency: 2 }).then(note('last')),
    App,
  ).perform()
  const arms = [...'abc'].flatMap((n) =>
    [n, `${n}/${n}1`, `${n}/${n}1/query`, `${n}/${n}2`].map((path) => `Organizer/parallel/${path}`),
  )
  expect(spans().map(pathOf).sort()).toEqual(['Organizer', 'Organizer/last', 'Organizer/parallel', ...arms])
})

test.each(['perform', 'performSync'])('%s records an exception, marks a failure, and leaks no value', async (call) => {
  const broken = (c) => {
    c.copy = c.password
    throw new RangeError('boom')
  }
  const rescue = (_, c) => c.errors.add('password', c.password)
  await organize((chain) => chain.then(broken).rescueFrom(rescue), App)[call]({ password: 'hunter2' })
  const facts = spans().map(({ name, status, attributes, events }) => [
    name,
    status.code,
    attributes['ni_flow.status'],
    events.map((event) => event.attributes['exception.type']),
  ])
  expect(facts).toEqual([
    ['broken', SpanStatusCode.ERROR, 'exception', ['RangeError']],
    ['rescue', SpanStatusCode.UNSET, 'success', []],
    ['Organizer', SpanStatusCode.ERROR, 'failure', []],
  ])
  expect(JSON.stringify(spans().map(({ attributes, events, status }) => [attributes, events, status]))).not.toContain(
    'hunter2',
  )
})

test.each([
  ['a class of its own', throwing(new (class Outage extends Error {})()), 'Outage'],
  ['a built-in class', throwing(new RangeError('no')), 'RangeError'],
  ['a value that is no Error', throwing('secret'), '_OTHER'],
  ['a failure', failing, 'failure'],
  ['a success', () => {}, undefined],
])('`error.type` for %s', async (_, step, type) => {
  await organize((chain) => chain.then(step), App)
    .perform()
    .catch(() => {})
  expect(spans().map(({ attributes }) => attributes['error.type'])).toEqual([type, type])
})

test('each part of a run under a worker has a trace of its own, linked to the part before', async () => {
  const { App: Stored, flow, worker, clock } = world()
  const { note } = journal()
  const Flow = flow(
    (chain) =>
      chain
        .async([note('job1'), note('job2')], { durable: true })
        .sleep('1h')
        .then(note('wake'))
        .waitFor('go'),
    Stored.configure({ middleware: [otelMiddleware()] }),
  )
  const within = (name, work) =>
    trace.getTracer('app').startActiveSpan(name, async (span) => span.end(void (await work())))
  await within('boot', () => worker(Flow, { clock: unfollowed(clock) }))
  await within('request', () => Flow.performLater({}, { uid: 'a' }))
  await eventually(() => spans().some(({ name }) => name === 'job2')).toBe(true)
  await clock.advance('1h')
  await Flow.findRun('a', { wait: '30s' })
  await within('webhook', () => Flow.resume('a', 'go'))

  const traceOf = (span) => span.spanContext().traceId
  const traces = [...new Set(spans().map(traceOf))]
  const told = traces.map((id) => {
    const own = spans().filter((span) => traceOf(span) === id)
    const links = own.flatMap((span) => span.links.map((link) => traces.indexOf(link.context.traceId)))
    return [
      own
        .map(({ name }) => name)
        .filter((name) => !/^(Organizer|async|sleep|go)/.test(name))
        .join(),
      links,
    ]
  })
  expect(told).toEqual([
    ['boot', []],
    ['request', []],
    ['', [1]],
    ['job1,job2', [2]],
    ['wake', [2]],
    ['webhook', [4]],
  ])
})
