import { resolve } from 'node:path'
import * as server from '@hono/node-server'
import { expect, test } from 'vitest'
import { createApp } from '../../src/http/index.js'

const folder = process.env.NI_FLOW_HONO ?? '.'
const load = (path) => import(resolve(folder, 'node_modules', path))

test(`Hono and its server come from ${folder}`, async () => {
  expect(createApp({ routes: ':receive\n  GET -> :respond' })).toBeInstanceOf((await load('hono/dist/index.js')).Hono)
  expect(server.serve).toBe((await load('@hono/node-server/dist/index.mjs')).serve)
})
