import { resolve } from 'node:path'
import { defineConfig } from 'vitest/config'

/** test/package/peers.test.ts runs the HTTP tests again, with Hono and its server taken from this folder. */
const { NI_FLOW_HONO } = process.env

const otherHono = {
  name: 'other-hono',
  enforce: 'pre',
  resolveId(id) {
    return /^@?hono(\/|$)/.test(id) ? this.resolve(id, resolve(NI_FLOW_HONO, 'package.json')) : undefined
  },
}

export default defineConfig({
  test: {
    projects: [
      {
        plugins: NI_FLOW_HONO ? [otherHono] : [],
        test: {
          name: 'source',
          include: ['test/**/*.test.ts'],
          exclude: ['test/package/**', '**/node_modules/**'],
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: 'package',
          include: ['test/package/*.test.ts'],
          globalSetup: 'test/package/install.ts',
          testTimeout: 300_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
})
