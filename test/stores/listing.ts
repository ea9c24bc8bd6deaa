import { readFileSync } from 'node:fs'
import { expect } from 'vitest'
import { BACKEND_CASES } from '../../src/testing/backend-cases.js'
import { world } from '../support/stores.js'

export const ROW = { flow: 'order', parent: null, status: 'waiting', state: '', mailbox: '', wakeAt: null }
const FILTERS = [{ flow: 'order' }, { attention: true }, { flow: 'order', attention: true }]
export const NAMES = ['ni_flow_runs_attention', 'ni_flow_runs_flow_attention', 'ni_flow_runs_status']
export const BY_HAND = readFileSync('docs/deployment.md', 'utf8').match(/create index concurrently [^;]+/g)

export const backendOf = (store) => world(undefined, store).backend

export async function listEveryWay(backend) {
  for (const filter of FILTERS) await backend.listRuns({ ...filter, limit: 1 })
}

export async function passCases(backend) {
  const cases = Object.entries(BACKEND_CASES).filter(([name]) => name.includes('are listed'))
  expect(cases).toHaveLength(3)
  for (const [index, [, check]] of cases.entries()) await check({ backend, flow: `flow${index}` })
}
