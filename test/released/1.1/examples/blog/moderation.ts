import { RunError, type } from 'ni-flow'
import { z } from 'zod'
import { App, type Post, type User } from './posts.js'

export class ModerateComment extends App.receive('body', z.object({ text: z.string().min(1) }), { onViolation: 'fail' })
  .receive('user', type<User>())
  .receive('post', type<Post>())
  .provide('approved', type<boolean>()) {
  static uniqueId = 'moderate-comment'
  static perform = this.action()
    .waitFor('judged', { provide: { approved: z.boolean() } })
    .branch('publish', { when: (context) => context.approved })

  /** It may run again after a crash, so the idempotency key is the comment's primary key. */
  publish() {
    const { body, user, post } = this.context
    const { env, idempotencyKey } = this.flow
    env.db.sql('insert or ignore into comments values (?, ?, ?, ?)', idempotencyKey, post.id, user.name, body.text)
  }
}

export class JudgeComment extends App.receive('uid', z.string()).receive('body', z.object({ approved: z.boolean() }), {
  onViolation: 'fail',
}) {
  static resultName = 'verdict'

  async perform() {
    const { uid, body } = this.context
    const { delivery, context } = await ModerateComment.resume(uid, 'judged', body, { env: this.flow.env })
    return { delivery, approved: context.approved }
  }
}

export class ExplainError extends App.receive('error').failsWith('not_found', {
  message: 'No comment waits under that uid',
}) {
  perform() {
    const { error } = this.context
    if (!(error instanceof RunError && error.code === 'unknown_run')) return console.error(error)
    this.flow.failWith('not_found')
  }
}
