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
    // @ts-expect-error
    await Charge.perform({ cents: '1' }, { parent: this.flow })
    // @ts-expect-error
    await Charge.perform({ cents: 1 }, { parent: this.context })
  }
}

export class LacksBank extends Strict.dependsOn({ mail: type<string>() }) {
  async perform() {
    // @ts-expect-error
    await Charge.performOrThrow({ cents: 1 }, { parent: this.flow })
    await Charge.performOrThrow({ cents: 1 }, { parent: this.flow, env: { bank: { debit: () => '' } } })
  }
}

export class HasAnotherBank extends Strict.dependsOn({ bank: type<string>() }) {
  static perform = this.action((_, flow) =>
    // @ts-expect-error
    Charge.perform({ cents: 1 }, { parent: flow }),
  )
}

// `.afterSuccess`

class Later extends Strict.receive('cents', type<number>()) {
  static perform = this.action()
    .afterSuccess(Charge, { retry: 2 })
    .afterSuccess((context) => context.cents satisfies number)
    // @ts-expect-error What it provides comes too late.
    .then((context) => context.chargeId)
}

// @ts-expect-error It needs its services.
await Later.perform({ cents: 1 })

const { failure } = await Later.perform({ cents: 1 }, { env: { bank: { debit: () => '' } } })
failure?.code satisfies 'failed' | 'invalid' | undefined

export class TooEarly extends Strict.receive('id', type<number>()) {
  // @ts-expect-error
  static perform = this.action().afterSuccess(Charge)
  static given = this.action().afterSuccess(Charge, { params: (context) => ({ cents: context.id }) })
}
