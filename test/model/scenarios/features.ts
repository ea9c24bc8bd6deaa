import { VERBS } from './vocabulary.js'

/** Where the rules call `tookEffect` says what counts for each: a timeout that fired, a cache that hit, a rollback that ran. */
export const FEATURES = [
  ...[...VERBS, 'sleep', 'checkpoint', 'handoffTo', 'stop', '.provide'],
  ...['waitFor.provide', 'waitFor.all', 'waitFor.any', 'waitFor.condition'],
  ...['waitFor.timeout', 'waitFor.onTimeout', 'waitFor.reminder'],
  ...['maps', 'otherwise', 'collect', 'each.as', 'until', 'repeat.max', 'lends'],
  ...['concurrency', 'parallel.concurrency', 'interleaving', 'async.timeout', 'async.durable', 'async.continueFrom'],
  ...['timeout', 'as', 'rollback', 'rollbackOn', 'action', 'recover', 'recover.on', 'recover.with'],
  ...['retry', 'retry.attempts', 'retry.delay', 'retry.backoff', 'retry.maxDelay', 'retry.on'],
  ...['cache', 'cache.key', 'cache.ttl', 'cache.max'],
  ...['onFailure', 'onCancel', 'onTerminate', 'failureOf', 'rescueFrom', 'rescueFrom.classes'],
  ...['failure', 'failure.retry', 'failure.timeout'],
  ...['default', 'optional', 'raw', 'onViolation', 'schema', 'objectSchema', 'failsWith', 'dependsOn'],
  ...['rollback()', 'hooks', 'validate', 'env', 'subclass', 'borrowing', 'strict', 'replace'],
  ...['params', 'params.function', 'branch.whenMissing', 'each.function', 'each.cursor', 'each.isolated'],
  ...['transaction.failedCommit', 'transaction.join', 'transaction.savepoint', 'transaction.undoneByDatabase'],
  ...['parent', 'blank', 'replace.stub'],
]

/** The verbs that have no chain inside them. */
export const LEAVES = ['waitFor', 'sleep', 'checkpoint', 'handoffTo', 'stop']

/** What a feature cannot take effect without. An option such as `cache.ttl` also needs what is before its dot. */
const NEEDS = {
  maps: ['isolate'],
  otherwise: ['branch'],
  collect: ['each'],
  concurrency: ['each'],
  interleaving: ['parallel', 'concurrency'],
  until: ['repeat'],
  'repeat.max': ['until'],
  lends: ['around'],
  rollbackOn: ['rollback'],
  optional: ['schema'],
  onViolation: ['schema'],
  'retry.backoff': ['retry.delay', 'retry.attempts'],
  'retry.maxDelay': ['retry.delay'],
  'failure.timeout': ['failure.retry'],
  'waitFor.onTimeout': ['waitFor.timeout'],
  'each.cursor': ['each.function'],
  'transaction.undoneByDatabase': ['transaction', 'rollback'],
  'async.durable': ['job'],
  'async.continueFrom': ['job'],
}

export function withNeeds(feature) {
  const [owner, option] = feature.split('.')
  const needs = NEEDS[feature] ?? (owner && option ? [owner] : [])
  return [feature, ...needs.flatMap(withNeeds)]
}

/** The ending of a step that makes a feature take effect. */
export const PROVOKED_BY = {
  timeout: 'hang',
  retry: 'throw',
  rescueFrom: 'throw',
  onCancel: 'cancel',
  onTerminate: 'terminate',
  onFailure: 'fail',
  failure: 'fail',
  failureOf: 'fail',
  failsWith: 'fail',
  recover: 'fail',
  rollback: 'fail',
  'rollback()': 'fail',
  rollbackOn: 'fail',
}

/** For each release, the features that are compared with it and with no earlier one. The rest are compared from 1.0 on. */
const SINCE = {
  1.1: ['reasons', 'switch', 'recover', 'rollbackOn', 'optional', 'objectSchema', 'dependsOn', 'strict', 'ownKeys'],
  1.2: [
    ...['blockCase', 'partsOfSubclass', 'undeclaredLender', 'interleaving', 'parallel.concurrency'],
    ...['sleep', 'checkpoint', 'handoffTo', 'job', 'async.timeout', 'each.as', 'repeat.max', '.provide'],
    ...['waitFor.provide', 'waitFor.all', 'waitFor.any', 'waitFor.condition'],
    ...['waitFor.timeout', 'waitFor.onTimeout', 'waitFor.reminder'],
    ...['retry.attempts', 'cache.ttl', 'cache.max', 'rescueFrom.classes', 'failure.retry'],
    ...['onViolation', 'raw', 'validate'],
    ...['params', 'branch.whenMissing', 'each.function', 'each.isolated', 'transaction', 'afterSuccess'],
    ...['parent', 'blank', 'replace.stub', 'keyOfReason'],
  ],
}

export const isAtLeast = (version, other) => version.localeCompare(other, 'en', { numeric: true }) >= 0

/** With no version, everything exists. */
export function existsIn(version, feature) {
  if (!version) return true
  return Object.entries(SINCE).every(([since, features]) => !features.includes(feature) || isAtLeast(version, since))
}
