import { InvalidError, Interactor, present, type } from 'ni-flow'
import { z } from 'zod'

class Greet extends Interactor.receive('name', present<string>()).provide('greeting', z.string()) {
  perform() {
    this.context.greeting = `Hello, ${this.context.name}`
  }
}

const [result, greeting] = await Greet.perform({ name: 'world' })
console.log(result.success, greeting) // → true Hello, world

const Stay = z.object({ from: z.coerce.date(), to: z.coerce.date() })

class Book extends Interactor.receive(Stay, { onViolation: 'fail' }) {
  validate() {
    if (this.context.to < this.context.from) this.context.errors.add('to', 'is before the start')
  }
  perform() {}
}

const { invalid, errors } = await Book.perform({ from: '2030-05-02', to: '2030-05-01' })
console.log(invalid, errors.fullMessages) // → true [ 'to is before the start' ]

const Strict = Interactor.configure({ strict: true })

class Double extends Strict.receive({ n: type<number>() }).provide({ doubled: type<number>() }) {
  static perform = this.action((context) => (context.doubled = context.n * 2), { provide: ['doubled'] })
  static early = this.action((context) => console.log(context.doubled)) // error: 'doubled' does not exist
}

const refusal = await Book.performOrThrow({ from: 'soon', to: 'later' }).catch((error) => error)
console.log(refusal instanceof InvalidError) // → true

const results = await Promise.all([{ name: 'a' }, { name: 'b' }].map(Greet.perform))
console.log(results.length) // → 2

class Payment extends Interactor.receive('cents', type<number>()) {
  static refund = this.action('giveBack')
  perform() {}
  giveBack() {
    return `refunded ${this.context.cents}`
  }
}

class AuditedPayment extends Payment.receive('clerk', type<string>()) {
  afterAction(action: string) {
    console.log(action, 'by', this.context.clerk)
  }
}

await AuditedPayment.refund({ cents: 500, clerk: 'till 3' }) // → refund by till 3

class Stamp extends Interactor.dependsOn({ now: type<() => Date>() }).provide('year', type<number>()) {
  perform() {
    this.context.year = this.flow.env.now().getUTCFullYear()
  }
}

const LiveStamp = Stamp.configure({ env: { now: () => new Date() } })

const [, year] = LiveStamp.performSync({}, { env: { now: () => new Date(0) } })
console.log(year) // → 1970
