import { type } from '../../../dist/index.js'
import { Interactor } from './ni-flow-base.js'

class Numbers extends Interactor.receive('k0', type())
  .provide('k1', type()).provide('k2', type()).provide('k3', type()).provide('k4', type()).provide('k5', type())
  .provide('k6', type()).provide('k7', type()).provide('k8', type()).provide('k9', type()).provide('k10', type()) {
  static perform = this.action()
    .then(async (c) => { c.k1 = c.k0 + 1 })
    .then(async (c) => { c.k2 = c.k1 + 1 })
    .then(async (c) => { c.k3 = c.k2 + 1 })
    .then(async (c) => { c.k4 = c.k3 + 1 })
    .then(async (c) => { c.k5 = c.k4 + 1 })
    .then(async (c) => { c.k6 = c.k5 + 1 })
    .then(async (c) => { c.k7 = c.k6 + 1 })
    .then(async (c) => { c.k8 = c.k7 + 1 })
    .then(async (c) => { c.k9 = c.k8 + 1 })
    .then(async (c) => { c.k10 = c.k9 + 1 })
}

export const numbers = (k0) => Numbers.perform({ k0 })
export const contextOf = (result) => result.context

class Lines extends Interactor.mutate('order', type()) {
  static perform = this.action()
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 1 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 2 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 3 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 4 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 5 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 6 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 7 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 8 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 9 }) })
    .then(async (c) => { c.order.lines.push({ sku: 'tea', quantity: 10 }) })
}

export const lines = (order) => Lines.perform({ order })
