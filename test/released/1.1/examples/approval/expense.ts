import { Interactor } from 'ni-flow'
import { sqliteStore } from 'ni-flow/sqlite'
import { z } from 'zod'

export const store = sqliteStore(process.env.FLOWS_DB ?? 'flows.db')

const App = Interactor.configure({ strict: true, store })

class HoldBudget extends App.receive('euros', z.number()) {
  perform() {
    console.log(`Holding ${this.context.euros} EUR of the budget`)
  }

  rollback() {
    console.log(`Releasing ${this.context.euros} EUR`)
  }
}

class PayOut extends App.receive('euros', z.number()).receive('approver', z.string()) {
  perform() {
    console.log(`Paying ${this.context.euros} EUR, approved by ${this.context.approver}`)
  }
}

export class Expense extends App.receive('euros', z.coerce.number().positive()) {
  static uniqueId = 'expense'
  static perform = this.action()
    .then(HoldBudget)
    .waitFor('approved', { provide: { approver: z.string().min(1) }, timeout: '7d' })
    .then(PayOut)
}
