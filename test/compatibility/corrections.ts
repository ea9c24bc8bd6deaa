import { predict } from '../model/rules/predict.js'
import { partsOf } from '../model/scenarios/vocabulary.js'

/**
 * The wrong results of a release that have since been corrected. Nothing else may differ from today's. CHANGELOG.md names each.
 *
 * `version` is the last release that had the fault, and the comparison with it fails if the entry explains nothing. `explains` is
 * given one difference (see `differencesBetween`), and should take no more than the fault needs.
 */
export const CORRECTIONS = [
  {
    name: 'two handlers of one name shared a key',
    version: '1.0',
    explains({ field, at, old, scenario }) {
      if (field !== 'keys') return false
      const handler = old.keys[at]?.split(' ', 2).join(' ')
      const ofEachChain = partsOf(scenario).flatMap((part) => (part.links ? [handlersOf(part)] : []))
      return ofEachChain.some((handlers) => handlers.length > 1 && handlers.includes(handler))
    },
  },
  {
    name: 'a result did not list the steps in doubt',
    version: '1.0',
    explains: ({ field, at, old, now }) =>
      field === 'results' && old.results[at] === now.results[at]?.replace(/"inDoubt":\[".*?"\],/, ''),
  },
  {
    name: 'a step that was rolled back and retried kept its key',
    version: '1.0',
    explains: ({ field, at, old: { keys } }) =>
      field === 'keys' && keys.slice(keys.indexOf(keys[at]), at).some((key) => key.startsWith('undo')),
  },
  {
    name: 'a step that terminated was not rolled back when another arm failed the run',
    version: '1.0',
    ...from('terminated arm', ['parallel', 'onTerminate', 'rollback()']),
  },
  {
    // The comparison of the same rows under 1.1 pins these keys.
    name: 'after a deployment, a step that had yet to run could get the key of a namesake that had',
    version: '1.0',
    explains: ({ field, rows }) => field === 'keys' && rows?.[0].status === 'waiting' && isIdle(rows[0]),
  },
  {
    name: 'a cache hit was rolled back by the `rollback` option, and a rollback left the entry',
    version: '1.1',
    ...from('cache under a rollback option', ['cache', 'rollback']),
  },
  {
    name: 'a step with a rollback that ended, and broke its `provide` contract or met `write_conflict`, was not in doubt',
    version: '1.1',
    ...from('broken output', ['rollback()', 'strict', 'schema']),
  },
  {
    name: 'a cache around a cached step kept what had been rolled back',
    version: '1.1',
    ...from('cache around a cache', ['cache', 'rollback()']),
  },
  {
    name: 'a cache gave the answer that was made with other services',
    version: '1.1',
    ...from('services in a cache key', ['cache', 'dependsOn']),
  },
  {
    name: 'a concurrent loop lost updates of a key that was not there before it',
    version: '1.1',
    ...from('update of a new key', ['concurrency', 'default']),
  },
  {
    name: 'a default that no step changed counted as a write',
    version: '1.1',
    ...from('unchanged default', ['parallel', 'default']),
  },
  {
    name: 'the fallback of an isolate wrote the inner keys outside',
    version: '1.1',
    ...from('maps of a fallback', ['maps', 'recover', 'strict']),
  },
  { name: 'a schema parsed its own output again', version: '1.1', ...from('parsed once', ['schema']) },
  {
    name: 'an object schema ignored `optional`',
    version: '1.1',
    ...from('optional object schema', ['objectSchema', 'optional']),
  },
  {
    name: "a root's object schema did not see the undeclared params",
    version: '1.1',
    ...from('params as they came', ['objectSchema', 'default']),
  },
  {
    name: 'a class dropped the params of the class whose chain it took',
    version: '1.1',
    ...from('borrowed params', ['borrowing', 'strict']),
  },
  {
    name: 'reading an output that a step might have written threw',
    version: '1.1',
    ...from('unwritten output', ['branch', 'optional']),
  },
  {
    name: '`replace` missed a class that was derived from the original',
    version: '1.1',
    ...from('derived original', ['replace']),
  },
  {
    name: "the original's services counted, and the stand-in's did not",
    version: '1.1',
    ...from('services of a stand-in', ['replace', 'dependsOn']),
  },
]

/** The labels that a chain's handlers log. None of them has a name. */
function handlersOf({ id, rescueFrom, failure, links }) {
  const options = ['onFailure', 'onCancel', 'onTerminate', 'failureOf']
  const ofLinks = links.flatMap((link) => options.map((option) => link[option] && `${option} ${link.id}`))
  return [rescueFrom && `rescue ${id}`, failure && `failure ${id}`, ...ofLinks].filter(Boolean)
}

const isIdle = ({ mailbox }) => JSON.parse(mailbox).attempts === 0

/**
 * Explains what differs once a rule of the model has come into play (see `applied`), in this call or an earlier one. What ran before
 * that must still agree. A run that is taken up half way logs only its rest, so there the place cannot be told.
 * `focus` lists the features that lead to the rule.
 */
function from(rule, focus) {
  function explains({ field, at, call, scenario, rows }) {
    const uses = predict(scenario).map(({ rules }) => rules.find((use) => use.rule === rule))
    if (uses.slice(0, call).some(Boolean)) return true
    const isInOrder = field === 'log' && !rows
    return Boolean(uses[call]) && (!isInOrder || at >= uses[call].linesBefore)
  }
  return { rule, focus, explains }
}
