import { join } from 'node:path'
import { Interactor } from 'ni-flow'
import { sqliteStore } from 'ni-flow/sqlite'
import { z } from 'zod'
import { createServices } from './services.js'

const folder = process.argv[2] ?? '.'

export const services = createServices(folder)

// A dead process's run is taken up when its lease runs out. The default is 30 s.
export const store = sqliteStore(join(folder, 'flows.db'), { lease: '2s' })

// This flow has no wait, so it is `save: 'steps'` that has it stored.
const App = Interactor.configure({ strict: true, store, save: 'steps', env: services })

class Reserve extends App.receive('item', z.string()).provide('reservation', z.string()) {
  perform() {
    this.context.reservation = this.flow.env.warehouse.reserve(this.context.item, this.flow.idempotencyKey)
  }

  rollback() {
    this.flow.env.warehouse.release(this.context.reservation, this.flow.idempotencyKey)
  }
}

class Charge extends App.receive('euros', z.number()).provide('charge', z.string()) {
  perform() {
    this.context.charge = this.flow.env.bank.charge(this.context.euros, this.flow.idempotencyKey)
  }

  // A rollback that was cut short runs again with the same key, so the bank pays only once.
  rollback() {
    this.flow.env.bank.refund(this.context.charge, this.flow.idempotencyKey)
  }
}

class Ship extends App.receive('item', z.string()) {
  perform() {
    const isShipped = this.flow.env.carrier.ship(this.context.item, this.flow.idempotencyKey)
    if (!isShipped) this.flow.fail('The carrier has no van')
  }
}

export class Order extends App.receive('item', z.string()).receive('euros', z.number().positive()) {
  static uniqueId = 'order'
  static perform = this.action().then(Reserve).then(Charge).then(Ship)
}
