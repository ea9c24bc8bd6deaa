import { Interactor, type Middleware } from 'ni-flow'
import { explain, formatTrace } from 'ni-flow/inspect'
import { otelMiddleware } from 'ni-flow/otel'
import { manualClock } from 'ni-flow/testing'

class Publish extends Interactor.provide('url') {
  static description = 'Puts a post online'
  static perform = this.action()
    .then(() => '/posts/1', { name: 'upload', as: 'url', retry: 2, rollback: function remove() {} })
    .fail('No reviewer')
}

console.log(formatTrace(await Publish.perform({}, { trace: true, clock: manualClock() })))
// → Publish: failure, 0 ms, wrote url
// → ├─ upload: success, 0 ms, wrote url
// → ├─ fail: failure, 0 ms
// → └─ rollback upload: success, 0 ms

const adminsOnly: Middleware = {
  match: /^Delete/,
  use: (step, next) => (step.context.isAdmin ? next() : step.flow.fail(`${step.name} is for admins`)),
}

class DeletePost extends Interactor.configure({ middleware: [otelMiddleware(), adminsOnly] }) {
  perform() {}
}

console.log((await DeletePost.perform()).errors.fullMessages) // → [ 'DeletePost is for admins' ]

console.log(explain(Publish))
// → Publish: Puts a post online
// → provide url
// → ├─ upload (2 attempts, as url)
// → │  └─ rollback: remove
// → └─ fail (No reviewer)
