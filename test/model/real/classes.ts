import { z } from 'zod'
import { stub } from '../../../src/testing/index.js'
import { addHandlers, addLinks, codeOf, toStep } from './chains.js'
import { asMethod, given, SCHEMAS, transforming, userCode } from './user-code.js'

const HOOKS = ['beforeAction', 'afterAction', 'onSuccess', 'onFailure', 'onCancel', 'onTerminate']

/**
 * The real class for a class of a scenario. `site` is `{ library, Base, world, lane, standIns }`: the release, the base class, the
 * world of `userCode`, the log to write to, and a list that gathers the pairs for `replace`.
 */
export function toClass(part, site) {
  const Class = part.subclass ? subclassOf(part, site) : plainClassOf(part, site)
  if (!part.standIn) return Class
  site.standIns.push(replacementOf(Class, part.standIn, site))
  return part.isDerived ? Class.configure({}) : Class
}

function replacementOf(Class, standIn, site) {
  if (standIn.kind !== 'stub') return [Class, toStep(standIn, site)]
  const outcome = userCode(site.world, site.lane).outcome(standIn.work)
  const entry = stub(Class, () => outcome(entry.calls.at(-1)))
  return entry
}

function plainClassOf(part, site) {
  const Class = named(
    part,
    site,
    declare(configured(part, site), part, site, () => true),
  )
  const own = { ...site, Owner: Class }
  addMethods(Class, part, site)
  if (part.work) setWork(Class, part, site)
  else if (part.isBorrowing) Class.perform = withPicks(borrowedChain(part.chain.links[0].step, site), part)
  else setChain(Class, part, addLinks(Class.action(), part.chain.links, own), own)
  return Class
}

/** The lender defines the first link, and the rest are added to its chain from outside. */
function borrowedChain(lender, site) {
  const [first, ...rest] = lender.chain.links
  const Lender = toClass({ ...lender, chain: { links: [first] } }, site)
  const own = { ...site, Owner: Lender }
  return addHandlers(addLinks(Lender.perform, rest, own), lender.chain, own)
}

/** The parent has some of the declarations and links. To the model it is one class, which is what a subclass should be. */
function subclassOf(part, site) {
  const { inheritedLinks = 1, inheritsRollback, usesOwnParts } = part.subclass
  const Parent = class extends declare(configured(part, site), part, site, (key) => key.isInherited) {}
  addMethods(Parent, { ...part, id: inheritsRollback ? part.id : 'of the parent' }, site)
  if (part.work) setWork(Parent, part, site)
  else {
    const inherited = part.chain.links.slice(0, inheritedLinks)
    Parent[actionOf(part)] = addLinks(Parent.action(), inherited, { ...site, Owner: Parent, declaresWrites: false })
  }
  const Class = named(
    part,
    site,
    declare(Parent, part, site, (key) => !key.isInherited),
  )
  if (!inheritsRollback) addMethods(Class, part, site)
  if (part.chain) {
    const own = usesOwnParts ? { ...site, Owner: Class } : { ...site, Owner: Parent, declaresWrites: false }
    const superChain = Reflect.get(Object.getPrototypeOf(Class), actionOf(part), Class)
    setChain(Class, part, addLinks(superChain, part.chain.links.slice(inheritedLinks), own), own)
  }
  return Class
}

const actionOf = ({ action }) => (action ? 'other' : 'perform')

const named = ({ id }, { nameOf }, Base) => Object.defineProperty(class extends Base {}, 'name', { value: nameOf(id) })

function configured({ strict, env, dependsOn }, { library, Base }) {
  let Class = Base
  if (strict) Class = Class.configure({ strict })
  if (env) Class = Class.configure({ env: { db: env } })
  return dependsOn ? Class.dependsOn({ db: library.type() }) : Class
}

function declare(Base, { keys = {}, objectSchema }, { library }, isMine) {
  let Class = Base
  for (const [key, declaration] of Object.entries(keys)) {
    if (!isMine(declaration) || objectSchema?.keys?.includes(key)) continue
    Class = Class[declaration.role](key, SCHEMAS[declaration.schema] ?? library.type(), optionsOf(declaration))
  }
  if (!objectSchema || !isMine({})) return Class
  const shape = Object.fromEntries(objectSchema.keys.map((key) => [key, transforming('object')]))
  const schema = objectSchema.isStrict ? z.strictObject(shape) : z.object(shape)
  return Class.receive(schema, optionsOf(objectSchema))
}

const optionsOf = ({ default: fallback, optional, raw, blank, onViolation }) =>
  given({ default: fallback, optional, raw, blank: blank && 'missing', onViolation: onViolation && 'fail' })

function addMethods({ prototype }, { id, reads, rollback, hooks, validate }, { world, lane }) {
  const { note, undo } = userCode(world, lane)
  if (rollback) prototype.rollback = asMethod(undo(`undo ${id}`, reads, rollback))
  if (validate) {
    prototype.validate = asMethod((context, flow) => {
      note(`validate ${id}`, [])(context, flow)
      if (validate === 'refuses') context.errors.add('base', `invalid ${id}`, { code: 'refused' })
    })
  }
  if (hooks) for (const hook of HOOKS) prototype[hook] = asMethod(note(`${hook} ${id}`, []))
}

function setWork(Class, part, site) {
  Class.prototype.perform = asMethod(codeOf(part.work, site))
}

function setChain(Class, part, chain, site) {
  Class[actionOf(part)] = withPicks(addHandlers(chain, part.chain, site), part)
}

const withPicks = (chain, { picked }) => (picked ? chain.provide(...picked) : chain)
