// Strict programs that work on 1.1, where the compiler took every output that a subclass adds to be written. Each is run.
import { Interactor, type } from 'ni-flow'

const App = Interactor.configure({ strict: true })
const ById = App.receive('id', type<number>())
const params = { id: 1 }
const text = type<string>()
class Log extends ById { perform() {} }
class Make extends App.provide('ref', text) { perform() { this.context.ref = 'R' } }
class Use extends App.receive('ref', text) { perform() {} }
class Untyped extends App { perform() { this.context.ref = 'R' } }

class OfMethod extends ById { perform() {} }
class OfChain extends ById.provide('note', text) { static perform = this.action(Log).then(() => 'N', { as: 'note' }) }
class OfMethodStep extends ById { static perform = this.action('prepare'); prepare() {} }
class OfUntypedStep extends ById { static perform = this.action(Untyped) }
class Open extends App { static perform = this.action((context) => { context.ref = 'R' }) }

class ByPerform extends OfMethod.provide('ref', text) {
  static perform = super.perform.then(Use).then((context) => context.ref.length)
  perform() { this.context.ref = 'R' }
}
class ByMethodStep extends OfMethodStep.provide('ref', text) {
  static perform = super.perform.then(Use)
  prepare() { this.context.ref = 'R' }
}
class ByHook extends OfChain.provide('ref', text) {
  static perform = super.perform.then((context) => context.ref.length, { provide: ['note'] }).then(Use).failure(Use)
  beforeAction() { this.context.ref = 'R' }
}
class ByValidate extends OfChain.provide('ref', text) {
  static perform = super.perform.isolate(Use, { receive: ['ref'] }).switch('ref', { R: Log }, { otherwise: Log })
  validate() { this.context.ref = 'R' }
}
class Abstract extends OfChain.provide('ref', text) { static perform = super.perform.then(Use) }
class ByHeir extends Abstract { beforeAction() { this.context.ref = 'R' } }
class ByDefault extends OfChain.provide('ref', text, { default: 'R' }) { static perform = super.perform.then(Use) }
class ByInline extends OfChain.provide('ref', text) {
  static perform = super.perform.then((context) => { context.ref = 'R' }).then(Use)
}
class BesideProvide extends OfChain.provide('ref', text) {
  static perform = super.perform.then((context) => { context.note = context.ref = 'R' }, { provide: ['note'] }).then(Use)
}
class ByWrapper extends OfChain.provide('ref', text) {
  static perform = super.perform.around((run, context) => { context.ref = 'R'; return run() }, (chain) => chain.then(Use))
}
class ByCondition extends OfChain.provide('ref', text) {
  static perform = super.perform.branch(Use, { when: (context) => { context.ref = 'R'; return true } })
}
class BySelector extends OfChain.provide('ref', text) {
  static perform = super.perform.switch((context) => (context.ref = 'R'), { R: Use }, { otherwise: Log })
}
class Optional extends ById.provide('ref', text, { optional: true }) { static perform = this.action((context) => { context.ref = 'R' }) }
class Tightened extends Optional.provide('ref', text) { static perform = super.perform.then(Use) }
class ByTwoBranches extends OfChain.provide('ref', text) {
  static perform = super.perform
    .branch(Make, { when: () => params.id > 0 })
    .branch('otherwise', { when: () => params.id <= 0 }, (chain) => chain.then(Make))
    .then(Use)
}
class ByUntypedStep extends OfChain.provide('ref', text) { static perform = super.perform.then(Untyped).then(Use) }
class ByParentsStep extends OfUntypedStep.provide('ref', text) { static perform = super.perform.then(Use) }
class ByOpenParent extends Open.receive('id', type<number>()).provide('ref', text) { static perform = super.perform.then(Use) }
class AsStep extends ById { static perform = this.action(ByHook).then(Use) }

const calls = {
  ByPerform: () => ByPerform.perform(params),
  ByMethodStep: () => ByMethodStep.perform(params),
  ByHook: () => ByHook.perform(params),
  ByValidate: () => ByValidate.perform(params),
  ByHeir: () => ByHeir.perform(params),
  ByDefault: () => ByDefault.perform(params),
  ByInline: () => ByInline.perform(params),
  BesideProvide: () => BesideProvide.perform(params),
  ByWrapper: () => ByWrapper.perform(params),
  ByCondition: () => ByCondition.perform(params),
  BySelector: () => BySelector.perform(params),
  Tightened: () => Tightened.perform(params),
  ByTwoBranches: () => ByTwoBranches.perform(params),
  ByUntypedStep: () => ByUntypedStep.perform(params),
  ByParentsStep: () => ByParentsStep.perform(params),
  ByOpenParent: () => ByOpenParent.perform(params),
  AsStep: () => AsStep.perform(params),
  sync: async () => ByHook.performSync(params),
  orThrow: () => ByHook.performOrThrow(params),
  configured: () => ByHook.configure({ env: {} }).perform(params),
}
for (const [name, call] of Object.entries(calls)) {
  const outcome = await call().then((result) => result.context.ref, String)
  if (outcome !== 'R') console.log(name, outcome)
}
console.log('done')
