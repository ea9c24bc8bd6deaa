import { expect, test } from 'vitest'
import { actionNode } from '../../src/dsl/actions.js'
import { nodesOf } from '../../src/tree/visit.js'
import { organize } from '../support/helpers.js'

test('a chain becomes a frozen tree of kind-tagged nodes', () => {
  const noop = () => {}
  const Subject = organize((chain) =>
    chain
      .isolate(noop, { as: 'a' })
      .branch('block', { when: noop }, (block) => block.fail())
      .failure(noop),
  )
  const { body } = actionNode(Subject).definition()
  const nodes = nodesOf(body)
  expect(new Set(nodes.map((node) => node.kind))).toEqual(
    new Set(['chain', 'step', 'capture', 'isolate', 'branch', 'function', 'end']),
  )
  expect([...nodes, body.steps, body.failures].every(Object.isFrozen)).toBe(true)
})
