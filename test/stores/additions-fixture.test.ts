import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import * as durable from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { copyOf, NAMES, rightEndOf, takeOn } from './additions.js'

const FIXTURE = 'test/stores/fixtures/additions/format-2'
const before = JSON.parse(readFileSync(`${FIXTURE}.json`, 'utf8'))
const library = { Interactor, ...durable }

test.each(NAMES)('a stored run comes to its right end: %s', async (name) => {
  const { backend } = copyOf(`${FIXTURE}.db`)
  expect(await takeOn(name, before, { library, backend })).toEqual(rightEndOf(name))
})

/** Under another name, a field is as good as ignored. */
const field = (name, next = '') => [`"${name}":${next}`, `"ignored":${next}`]

test.each([
  ['parse note', ['[[\\"\\",\\"price\\"', '[[\\"\\",\\"ignored\\"']],
  ['code behind a step', field('code')],
  ['moved key', field('moves')],
  ['class behind a step', field('undoneBy')],
  ['chain behind a step', field('isChain')],
  ['renamed loop body', field('role')],
  ['moved key of a job', field('moves')],
  ['moved key of a failed rollback', field('moves')],
  ['failed commit', field('uncommitted')],
  ['digest of a block', ['"state":"started","digest":', '"state":"started","ignored":']],
  ['local stop', field('stop')],
  ['local stop that is taken', field('isTaken')],
  ['step around a local stop', field('underWay')],
  ['values of a stop', field('value')],
  ['values of a stop', ['rollbacks in', 'ignored']],
  ['value at a checkpoint', field('value')],
  ['missing key in an arm', field('missing')],
  ['class of an error', field('errorClass')],
  ['inner run', field('run')],
  ['inner run, to cancel', ['"by":"call"', '"by":"job"']],
  ['exception of an inner run', field('thrown')],
  ['failed job of an ended run', field('failedJobs')],
  ['failed job of a waiting run', field('failedJobs')],
  ['failed job whose wait is skipped', field('ifUnused')],
  ['failed job with a failed rollback', field('keepsStart')],
  ['failed job of a handler', field('isKept')],
  ['job that is being run again', field('reruns')],
  ['mended job of a waiting run', field('mendedJob')],
  ['terminated job', field('keepsEffects')],
  ['forgone job of an ended run', field('forgoneJobs')],
  ['forgone job of a waiting run', field('isForgone')],
  ['stuck job', field('stuckJobs')],
  ['codec fault', field('codecFaults')],
  ['waived value', field('isWaived')],
])('and not if its addition is ignored: %s, %j', async (name, [text, other]) => {
  const { database, backend } = copyOf(`${FIXTURE}.db`)
  database
    .prepare('update ni_flow_runs set state = replace(state, :text, :other), mailbox = replace(mailbox, :text, :other)')
    .run({ text, other })
  expect(await takeOn(name, before, { library, backend })).not.toEqual(rightEndOf(name))
})
