import { Interactor, type } from 'ni-flow'

const Strict = Interactor.configure({ strict: true })

class Charge extends Strict.dependsOn({ bank: type<{ debit(cents: number): string }>() })
  .receive('cents', type<number>())
  .provide('chargeId', type<string>())
  .failsWith('declined') {
  perform() {
    this.context.chargeId = this.flow.env.bank.debit(this.context.cents)
  }
}

// `parent`

export class HasBank extends Strict.dependsOn({ bank: type<{ debit(cents: number): string }>() }) {
  async perform() {
    const { output } = await Charge.performOrThrow({ cents: 1 }, { parent: this.flow })
    output.chargeId satisfies string
    await Charge.perform({ cents: 1 }, { parent: this.flow })
    Charge.performSync({ cents: 1 }, { parent: this.flow })
    await Charge.perform({ cents: '1' }, { parent: this.flow }) // error: 'string' is not assignable to type 'number'
    await Charge.perform({ cents: 1 }, { parent: this.context }) // error: from type 'Flow<unknown>'
  }
}

export class LacksBank extends Strict.dependsOn({ mail: type<string>() }) {
  async perform() {
    await Charge.performOrThrow({ cents: 1 }, { parent: this.flow }) // error: Property 'env' is missing
    await Charge.performOrThrow({ cents: 1 }, { parent: this.flow, env: { bank: { debit: () => '' } } })
  }
}

export class HasAnotherBank extends Strict.dependsOn({ bank: type<string>() }) {
  static perform = this.action((_, flow) =>
    Charge.perform({ cents: 1 }, { parent: flow }), // error: Property 'env' is missing
  )
}

const Banked = Charge.configure({ env: { bank: { debit: () => '' } } })

export class LiesOver extends Strict.dependsOn({ bank: type<string>() }) {
  async perform() {
    await Banked.perform({ cents: 1 })
    await Banked.perform({ cents: 1 }, { trace: true })
    await Banked.perform({ cents: 1 }, { parent: this.flow }) // error: Property 'env' is missing
    await Banked.perform({ cents: 1 }, { parent: this.flow, env: { bank: { debit: () => '' } } })
  }
}

export class LeavesIt extends Strict {
  static perform = this.action((_, flow) => Banked.performOrThrow({ cents: 1 }, { parent: flow }))
}

// `.afterSuccess`

class Later extends Strict.receive('cents', type<number>()) {
  static perform = this.action()
    .afterSuccess(Charge, { retry: 2 })
    .afterSuccess((context) => context.cents satisfies number)
    .then((context) => context.chargeId) // error: 'chargeId' does not exist
}

await Later.perform({ cents: 1 }) // error: needs the service `bank`

const { failure } = await Later.perform({ cents: 1 }, { env: { bank: { debit: () => '' } } })
failure?.code satisfies 'failed' | 'invalid' | undefined

export class TooEarly extends Strict.receive('id', type<number>()) {
  static perform = this.action().afterSuccess(Charge) // error: needs the key `cents`
  static given = this.action().afterSuccess(Charge, { params: (context) => ({ cents: context.id }) })
}
