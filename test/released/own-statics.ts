import { Interactor, type } from 'ni-flow'

// These classes could be written for 1.0, which had no statics of these names.

export class Report extends Interactor.receive('id', type<number>()) {
  static failsWith = this.action((context) => `action ${context.id}`)
  static dependsOn(name: string): string[] {
    return [name]
  }
  perform() {}
}

export class Wider extends Report.receive('more', type<number>()) {}

console.log((await Report.failsWith({ id: 1 })).value, Report.dependsOn('a').length)
console.log((await Wider.failsWith({ id: 2, more: 0 })).value, Wider.dependsOn('a').length)
