import { type } from 'ni-flow'
import { App, type User } from './posts.js'

export class LoadUser extends App.receive('headers', type<{ authorization?: string }>()).provide(
  'user',
  type<User | undefined>(),
) {
  perform() {
    const token = this.context.headers.authorization?.replace(/^Bearer /, '') ?? ''
    this.context.user = this.flow.env.db.sql<User>('select name, moderates from users where token = ?', token)[0]
  }
}

export class RequireUser extends App.receive('user', type<User | undefined>()).provide('httpStatus', type<number>()) {
  perform() {
    if (!this.context.user) this.refuse(401, 'Send a token')
  }

  protected refuse(status: number, reason: string) {
    this.context.httpStatus = status
    this.flow.fail(reason)
  }
}

export class RequireModerator extends RequireUser {
  override perform() {
    super.perform()
    if (this.context.user?.moderates === 0) this.refuse(403, 'Only moderators may do this')
  }
}
