import { EXTRA_FEATURES } from './extras.js'

/** What a hunt can leave out, as in `npm run simulate -- --without codecs,inner`. */
export const FEATURES = {
  additions: 'deployments that add or remove a step',
  afterSuccess: '`.afterSuccess`',
  codecs: 'a value with a codec, which may fail',
  collect: '`collect`, and a key that each round of a loop updates',
  commits: '`.around` commits that fail',
  comparison: 'schedules that are compared with one without faults',
  conditions: 'slow conditions on signals',
  contracts: 'defaults and input contracts',
  eager: "`rollbackOn: 'start'`",
  handoffs: '`.handoffTo`',
  inner: 'steps that call a stored flow',
  isolatedLoops: '`.each` with `isolated`',
  itemFunctions: '`.each` with a function',
  jobs: 'stored jobs',
  operator: '`performLater`, `listRuns`, `retryRun` and stopped workers',
  outputs: 'outputs that break their contract',
  params: 'the option `params`, as a function',
  parent: 'calls with `parent`',
  provides: 'a root class with an `output`',
  recover: '`recover`, `.switch` and failure reasons',
  refusals: 'deployments that rename a wait, so that its runs are refused',
  reminders: 'reminders',
  renames: 'deployments that change the code behind a name',
  savepoints: 'blocks with `savepoint` inside a `.transaction`',
  settle: '`retryRun` with `settled`',
  sockets: 'values that cannot be stored',
  terminate: '`flow.terminate()`',
  transactions: '`.around` and `.transaction`',
  transactionVerb: '`.transaction` in the place of `.around`, and blocks that join it',
  undoneByDatabase: '`.transaction` with `undoneByDatabase`',
  whenMissing: '`.branch` with `whenMissing`',
}

/** What each release refuses. */
export const LACKING = {
  '1.0': ['comparison', 'eager', 'inner', 'operator', 'recover', 'settle', ...EXTRA_FEATURES],
  1.1: ['settle', ...EXTRA_FEATURES],
}

/** Returns an object that says of each feature whether it is in use. */
export function featuresWithout(names) {
  const unknown = names.find((name) => !Object.hasOwn(FEATURES, name))
  if (unknown !== undefined) {
    const list = Object.entries(FEATURES).map(([name, what]) => `  ${name}: ${what}`)
    throw new Error(`There is no feature \`${unknown}\`. These can be left out:\n${list.join('\n')}`)
  }
  return Object.fromEntries(Object.keys(FEATURES).map((name) => [name, !names.includes(name)]))
}
