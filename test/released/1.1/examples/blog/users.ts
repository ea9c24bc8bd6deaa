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

export class RequireUser extends App.receive('user', type<User | undefined>()).failsWith('unknown_user', {
  message: 'Send a token',
}) {
  perform() {
    if (!this.context.user) this.flow.failWith('unknown_user')
  }
}

export class RequireModerator extends RequireUser.failsWith('forbidden', { message: 'Only moderators may do this' }) {
  override perform() {
    super.perform()
    if (this.context.user?.moderates === 0) this.flow.failWith('forbidden')
  }
}
