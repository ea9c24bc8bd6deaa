// Each suite is a project, with a script in package.json. See "Tests" in docs/architecture.md.
import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import { defineConfig } from 'vitest/config'
import { testsThatImport } from './test/support/imports.js'

/** test/package/peers.test.ts runs the HTTP tests again, with Hono and its server taken from this folder. */
const { NI_FLOW_HONO } = process.env

const otherHono = {
  name: 'other-hono',
  enforce: 'pre',
  resolveId(id) {
    return /^@?hono(\/|$)/.test(id) ? this.resolve(id, resolve(NI_FLOW_HONO, 'package.json')) : undefined
  },
}

/** These turn on immer's plugins or set OpenTelemetry's globals, which would reach the next file in the process. */
const CHANGE_THE_PROCESS = ['test/context/**/*.test.ts', 'test/otel/**/*.test.ts']

const NEED_DRIVERS = ['test/stores/drivers/*.test.ts']

const NEED_SERVERS = ['test/{stores,cli}/postgres*.test.ts', 'test/bullmq/**/*.test.ts']

const LARGE_RUNS = [
  'test/durable/limits.test.ts',
  'test/durable/format/places.test.ts',
  'test/durable/promises/linear.test.ts',
]

const NEVER_QUICK = [
  ...NEED_SERVERS,
  ...NEED_DRIVERS,
  ...LARGE_RUNS,
  'test/simulation/checks.test.ts',
  'test/package/**',
  'test/typing/**',
  'test/compatibility/**',
]

const POSTGRES = 'test/support/shared-postgres.ts'

function suite(name, { timeout = 120_000, exclude = [], ...options }) {
  return {
    plugins: NI_FLOW_HONO ? [otherHono] : [],
    test: { name, testTimeout: timeout, hookTimeout: timeout, exclude: [...exclude, '**/node_modules/**'], ...options },
  }
}

export default defineConfig({
  test: {
    // By default, two cores get one worker. Many more than four would use up the connections of the shared Postgres.
    maxWorkers: Math.min(availableParallelism(), 4),
    projects: [
      suite('quick', {
        include: ['test/**/*.test.ts'],
        exclude: [...NEVER_QUICK, ...CHANGE_THE_PROCESS],
        // Most files take less time to run than to import the source, so they share processes.
        isolate: false,
        provide: { size: 'short' },
      }),
      suite('quick-isolated', {
        include: CHANGE_THE_PROCESS,
        setupFiles: 'test/support/immer-plugins.ts',
        provide: { size: 'short' },
      }),
      suite('stores', {
        include: [...NEED_SERVERS, ...NEED_DRIVERS, ...LARGE_RUNS, ...testsThatImport('test/support/each-store.ts')],
        exclude: ['test/package/**', 'test/compatibility/**'],
        globalSetup: POSTGRES,
      }),
      suite('simulation', {
        include: ['test/simulation/*.test.ts', ...testsThatImport('test/support/size.ts')],
        exclude: ['test/package/**', 'test/compatibility/**'],
        timeout: 300_000,
      }),
      suite('compatibility', { include: ['test/compatibility/**/*.test.ts'], timeout: 300_000 }),
      suite('package', {
        include: ['test/{package,typing}/*.test.ts'],
        globalSetup: [POSTGRES, 'test/package/install.ts'],
        timeout: 300_000,
      }),
    ],
  },
})
