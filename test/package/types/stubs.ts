import { Interactor, type ResultOf, type } from 'ni-flow'
import { fakeResult, stub } from 'ni-flow/testing'
import { z } from 'zod'
import { exact } from './exact.js'

class Charge extends Interactor.receive('cents', z.coerce.number())
  .mutate('tries', type<number>())
  .provide('chargeId', type<string>())
  .provide('kind', type<'card' | 'cash'>(), { optional: true })
  .failsWith('closed')
  .failsWith('declined', type<{ why: string }>()) {
  static refund = this.action(() => {})
  perform() {}
}
class Pay extends Interactor.configure({ strict: true }).receive({ cents: type<number>(), tries: type<number>() }) {
  static perform = this.action(Charge)
}
class Open extends Interactor {
  static perform = this.action(Charge)
}

export const charge = stub(Charge, { output: { chargeId: 'c', kind: 'card', tries: 1 } })
exact<{ readonly cents: number; readonly tries: number }[]>()(charge.calls)
const byAmount = stub(Charge, ({ cents }) => (cents > 5 ? { failure: 'closed' } : { output: { chargeId: 'c', kind: 'cash' } }))
const later = stub(Charge.refund, async ({ cents }) => ({ failure: 'declined', details: { why: `${cents}` } }))
await Pay.perform({ cents: 1, tries: 0 }, { replace: [charge, byAmount, later, stub(Pay, { output: { chargeId: 'c' } })] })
stub(Pay, { failure: 'declined', details: { why: 'of a step' } })
stub(Pay, { failure: 'invalid' })
stub(Pay, () => ({ throws: new Error('down') }))
stub(Open, { output: { chargeId: 'c', tries: 1, more: true } })

stub(Charge, { output: { chargeId: 'c', id: 1 } }) // error: no output `id`
stub(Charge, ({ cents }) => ({ output: { chargeId: 'c', cents } })) // error: no output `cents`
stub(Charge, async () => ({ output: { chargeId: 'c', knid: 'card' } })) // error: no output `knid`
stub(Charge, { output: { chargeId: 1 } }) // error: not assignable to type 'string'
stub(Charge, () => ({ output: { chargeId: 1 } })) // error: not assignable to type 'string'
stub(Charge, { output: {} }) // error: 'chargeId' is missing
stub(Charge, { failure: 'gone' }) // error: "gone"
stub(Charge, { failure: 'declined' }) // error: 'details' is missing
stub(Charge, { failure: 'declined', details: { why: 1 } }) // error: not assignable to type 'string'
stub(Charge, { failure: 'closed', output: { chargeId: 'c' } }) // error: not both
stub(Charge, ({ euros }) => ({ throws: new Error(euros) })) // error: 'euros' does not exist
stub(Pay, { output: { chargeId: 'c', kind: 'card', tries: 1 } }) // error: no output `tries`
stub(Pay, { output: {} }) // error: 'chargeId' is missing
stub(Pay, { output: { chargeId: 1 } }) // error: not assignable to type 'string'
stub(Open, { output: { chargeId: 1, tries: 1 } }) // error: not assignable to type 'string'
stub(() => {}, { output: {} }) // error: not assignable

export const fake: ResultOf<typeof Charge> = fakeResult(Charge, { output: { chargeId: 'c' } }, { cents: 1, tries: 0 })
const bare = fakeResult(Charge, { output: { chargeId: 'c' } })
if (bare.success) {
  exact<{ chargeId: string; kind?: 'card' | 'cash' }>()(bare.output)
  exact<string>()(bare.context.chargeId)
  exact<number | undefined>()(bare.context.cents)
  exact<number | undefined>()(bare.context.tries)
}
const Id = Interactor.provide('id', type<string>())
export const whole: ResultOf<typeof Id> = fakeResult(Id, { output: { id: 'a' } })
fakeResult(Charge, { output: { chargeId: 'c' } }, { cents: 1 }) // error: 'tries' is missing
export const mock: () => Promise<ResultOf<typeof Pay>> = async () => fakeResult(Pay, { failure: 'closed' })
fakeResult(Charge, { throws: new Error('down') })
fakeResult(Charge, { output: { chargeId: 'c', id: 1 } }) // error: no output `id`
fakeResult(Charge, { output: { chargeId: 1 } }) // error: not assignable to type 'string'
fakeResult(Charge, { failure: 'gone' }) // error: "gone"
fakeResult(Charge, () => ({ failure: 'closed' })) // error: not assignable
