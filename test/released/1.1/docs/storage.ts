import { Interactor, type } from 'ni-flow'
import { memoryStore } from 'ni-flow/durable'
import { storeConformance } from 'ni-flow/testing'

class User {
  constructor(readonly id: number, readonly loaded = 'then') {}
}

const store = memoryStore({
  codecs: [{ name: 'user', match: User, store: (user: User) => user.id, fetch: async (id: number) => new User(id, 'now') }],
})

class Invite extends Interactor.configure({ store }).receive('user', type<User>()) {
  static perform = this.action().waitFor('accepted')
}

const { uid } = await Invite.perform({ user: new User(7) })
console.log((await Invite.resume(uid, 'accepted')).context.user) // → User { id: 7, loaded: 'now' }

for (const { name, run } of storeConformance((options) => memoryStore(options))) {
  await run().catch((error) => console.log(name, error))
}
