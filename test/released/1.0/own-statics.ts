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

export class Queue extends Interactor.receive('id', type<number>()) {
  static retryRun = this.action((context) => `retry ${context.id}`)
  static performLater = (minutes: number): number => minutes * 60
  static async listRuns(prefix: string, count: number): Promise<string[]> {
    return [prefix.repeat(count)]
  }
  perform() {}
}

export class Longer extends Queue.receive('more', type<number>()) {}

const { value } = await Longer.performOrThrow({ id: 3, more: 0 }, { action: 'retryRun' })
console.log(value, Longer.performLater(2).toFixed(), (await Longer.listRuns('a', 2)).join())
