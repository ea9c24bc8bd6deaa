// The compiler writes out every static of a class that has no name in the declarations that it emits.
import { Interactor, type } from 'ni-flow'

const App = Interactor.configure({ strict: true })

export function counter(step: number) {
  return class extends App.receive('from', type<number[]>()).provide('to', type<number[]>()).receive('seen', type<Set<string> | Map<string, number>>(), { optional: true }).failsWith('full').dependsOn({ db: type<string>() }) {
    static check = this.action(() => [step], { as: 'to' })
    perform() { this.context.to = this.context.from.map((n) => n + step) }
  }
}

export function named() {
  class Named extends Interactor.receive('name', type<string>()) { static perform = this.action((context) => context.name) }
  return Named
}

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json }

export const nested = () => class extends App.receive({ body: type<Json>(), orders: type<{ lines: { tags: string[] }[] }[]>() }) { perform() {} }

export function first<Item>() {
  return class extends App.receive('items', type<Item[]>()).provide('found', type<Item>()) { perform() {} }
}

export const base = (db: string) => App.configure({ env: { db } }).receive('id', type<number>())
