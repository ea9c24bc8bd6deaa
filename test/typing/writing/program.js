import { outputReads } from './calls.js'
import { chain, chainClass, defineChain } from './classes.js'
import { reading, wholeService } from './code.js'
import { Draft, list, object, objectOf, quoted } from './draft.js'
import { namesOf, SURE } from './model.js'

const HEAD = `import { type } from 'ni-flow'
import { aNumber, aText, Boom, type Kit, type Ledger, type Reader, type Writer } from './kit.js'

export function define(kit: Kit) {
const { App } = kit`

/**
 * The program of a seed, as `{ seed, source, words, mistake }`. One in three is right. The others are a right one with
 * one mistake, of the kind in `preferred` that comes first among those that the program has a place for.
 */
export function programOf(seed, preferred) {
  const right = written(seed)
  if (seed % 3 === 0) return right
  const mistake = preferred.find((kind) => right.chances.includes(kind))
  const places = right.chances.flatMap((kind, index) => (kind === mistake ? index : []))
  return { ...written(seed, places[seed % places.length]), mistake }
}

function written(seed, mistake) {
  const draft = new Draft(seed, mistake)
  // Steps and chains hold each other, so a place carries the two functions that lead back up.
  const isStored = draft.chance(0.35)
  const at = { draft, chain, chainClass, depth: 0, isStored, canWait: isStored, canPutOff: true }
  const declareInputs = (owner) => {
    owner.take('id', 'required')
    if (!owner.isOpen && draft.chance(0.3)) owner.take('limit', draft.pick(['optional', 'defaulted']))
  }
  const lastVerbs = ({ gives }) => lastVerbsOf(draft, gives)
  const root = defineChain(at, declareInputs, { length: draft.between(1, 3), wanted: [], lastVerbs })
  const name = draft.chance(0.08) && !root.isHeir ? borrower(draft, root) : root.code
  const source = [HEAD, ...draft.classes, caller(draft, name, root), '}\n'].join('\n')
  const chances = draft.chances.map(({ kind, isSeen }) => (isSeen() ? kind : undefined))
  return { seed, source, words: draft.words, chances }
}

/** The compiler cannot see the steps that `.succeed()` skips, so it comes only where there are none. */
function lastVerbsOf(draft, gives) {
  const picks = draft.chance(0.1) ? draft.verb('provide', ...namesOf(gives, SURE).map(quoted)) : ''
  return draft.chance(0.1) ? draft.verb('succeed') + picks : picks
}

/** An unrelated class, whose chain extends the root's. The compiler cannot see that a subclass's would run as its parent. */
function borrower(draft, { code }) {
  const perform = `static perform = ${code}.perform.then(() => 1)`
  draft.classes.push(`class Borrower extends App.receive('note', aText, { optional: true }) {\n  ${perform}\n}`)
  return 'Borrower'
}

function envOf(draft) {
  const needed = new Set(draft.uses.filter(({ isConfigured }) => !isConfigured).map(({ name }) => name))
  const sourceOf = (name) => {
    if (draft.slips('a service is missing')) return undefined
    const methods = new Set(draft.uses.filter((use) => use.name === name).map(({ method }) => method))
    const kind = methods.size > 1 ? 'a service suits one step and not another' : 'a service lacks a method'
    const lacking = [...methods].find(() => draft.slips(kind))
    return lacking ? `kit.without.${lacking}` : wholeService(name)
  }
  return objectOf([...needed], sourceOf)
}

function paramsOf(draft) {
  if (draft.slips('a param is missing')) return '{}'
  return object({ id: draft.slips('a param has another type') ? "'text'" : 1 })
}

function sender(draft, root, { name, keys, isAlone }) {
  const payload = Object.fromEntries(keys.map((key) => [key, draft.slips('a payload has another type') ? "'text'" : 1]))
  // The compiler cannot see which of several signals brings a key.
  if (isAlone && keys.length > 0 && draft.slips('a payload lacks a key')) payload[keys[0]] = undefined
  if (draft.slips('a payload has a stray key')) payload.ghost = 1
  const sent = draft.slips('a signal is unknown') ? 'ghost' : name
  return `(uid) => ${root}.resume(uid, '${sent}', ${object(payload)}, options)`
}

function reasonsOf(draft, { reasons }) {
  const kindOf = (code) =>
    `the caller leaves out a reason${draft.halfRecovered.includes(code) ? ' that is not always recovered' : ''}`
  return list([...new Set(reasons)].filter((code) => !draft.slips(kindOf(code))))
}

/** Calls the root, takes the run to its end, and uses the result as its type allows. */
function caller(draft, name, root) {
  const senders = Object.fromEntries(draft.signals.map((signal) => [signal.name, sender(draft, name, signal)]))
  const countsOn = (certainty) => certainty === SURE || draft.slips('the caller counts on a key that may be missing')
  const reads = [...root.gives].map(([key, certainty]) => reading('result.context', key, countsOn(certainty)))
  return `return async () => {
  const options = { ...kit.options(), env: ${envOf(draft)} }
  const result = await kit.finish(${name}, await ${name}.perform(${paramsOf(draft)}, options), options, ${object(senders)})
  kit.isAmong(result.failure?.code, ${reasonsOf(draft, root)})
  if (result.success) { ${reads.join('; ')} }
  ${outputReads(draft, 'result', root).join('; ')}
}`
}
