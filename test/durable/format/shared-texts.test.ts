import { expect, test } from 'vitest'
import { shareTexts, unshareTexts } from '../../../src/durable/format/shared-texts.js'

const TAG = 'awaiting-manual-review'

test('a text that repeats gets a node, except in a context or in a long text, and is put back in place', () => {
  const nodes = [
    [1, 'a', [TAG, TAG, 'short', 'short', 'a text that is used once']],
    [2, 'a', [[0, 1, [TAG]]], 1],
    [3, 'o', [TAG, '#1']],
    [4, 'c', [TAG, 0, '#3']],
    [5, 't', ['x'.repeat(256), TAG]],
  ]
  const shared = shareTexts(nodes, () => '#6')
  expect(shared).toEqual([
    [6, 't', [TAG]],
    [1, 'a', ['#6', '#6', 'short', 'short', 'a text that is used once']],
    [2, 'a', [[0, 1, ['#6']]], 1],
    [3, 'o', ['#6', '#1']],
    nodes[3],
    nodes[4],
  ])
  expect(unshareTexts(shared).slice(1)).toEqual(nodes)
})
