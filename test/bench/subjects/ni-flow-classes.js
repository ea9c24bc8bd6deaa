import { type } from '../../../dist/index.js'
import { Interactor } from './ni-flow-base.js'

class S1 extends Interactor.receive('k0', type()).provide('k1', type()) { async perform() { this.context.k1 = this.context.k0 + 1 } }
class S2 extends Interactor.receive('k1', type()).provide('k2', type()) { async perform() { this.context.k2 = this.context.k1 + 1 } }
class S3 extends Interactor.receive('k2', type()).provide('k3', type()) { async perform() { this.context.k3 = this.context.k2 + 1 } }
class S4 extends Interactor.receive('k3', type()).provide('k4', type()) { async perform() { this.context.k4 = this.context.k3 + 1 } }
class S5 extends Interactor.receive('k4', type()).provide('k5', type()) { async perform() { this.context.k5 = this.context.k4 + 1 } }
class S6 extends Interactor.receive('k5', type()).provide('k6', type()) { async perform() { this.context.k6 = this.context.k5 + 1 } }
class S7 extends Interactor.receive('k6', type()).provide('k7', type()) { async perform() { this.context.k7 = this.context.k6 + 1 } }
class S8 extends Interactor.receive('k7', type()).provide('k8', type()) { async perform() { this.context.k8 = this.context.k7 + 1 } }
class S9 extends Interactor.receive('k8', type()).provide('k9', type()) { async perform() { this.context.k9 = this.context.k8 + 1 } }
class S10 extends Interactor.receive('k9', type()).provide('k10', type()) { async perform() { this.context.k10 = this.context.k9 + 1 } }

class Numbers extends Interactor.receive('k0', type()).provide('k10', type()) {
  static perform = this.action().then(S1).then(S2).then(S3).then(S4).then(S5).then(S6).then(S7).then(S8).then(S9).then(S10)
}

export const numbers = (k0) => Numbers.perform({ k0 })
export const contextOf = (result) => result.context

class L1 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 1 }) } }
class L2 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 2 }) } }
class L3 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 3 }) } }
class L4 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 4 }) } }
class L5 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 5 }) } }
class L6 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 6 }) } }
class L7 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 7 }) } }
class L8 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 8 }) } }
class L9 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 9 }) } }
class L10 extends Interactor.mutate('order', type()) { async perform() { this.context.order.lines.push({ sku: 'tea', quantity: 10 }) } }

class Lines extends Interactor.mutate('order', type()) {
  static perform = this.action().then(L1).then(L2).then(L3).then(L4).then(L5).then(L6).then(L7).then(L8).then(L9).then(L10)
}

export const lines = (order) => Lines.perform({ order })
