import { Interactor, type } from 'ni-flow'
import { z } from 'zod'

type Database = { name: string; addUser(email: string): Promise<boolean> }
const db: Database = { name: 'pool', addUser: async (email) => email !== 'taken@example.com' }

const Strict = Interactor.configure({ strict: true })
const WithDatabase = Strict.dependsOn({ db: type<Database>() })

class SignUp extends WithDatabase.receive(z.object({ email: z.email() }), { onViolation: 'fail' }).failsWith('taken') {
  async perform() {
    const added = await this.flow.env.db.addUser(this.context.email)
    if (!added) this.flow.failWith('taken')
  }
}

import type { FailureOf } from 'ni-flow'

const STATUS: Record<FailureOf<typeof SignUp>['code'], number> = { taken: 409, invalid: 422, failed: 400 }

import Fastify from 'fastify'
import type { ParamsOf } from 'ni-flow'

const server = Fastify()

server.post<{ Body: ParamsOf<typeof SignUp> }>('/users', async (request, reply) => {
  const { failure, errors } = await SignUp.perform({ ...request.body }, { env: { db } })
  return failure ? reply.code(STATUS[failure.code]).send(errors) : reply.code(201).send()
})

const response = await server.inject({ method: 'POST', url: '/users', body: { email: 'nobody' } })
console.log(response.statusCode, response.body) // → 422 {"email":["Invalid email address"]}

import { HttpException, Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'

class UsersService {
  constructor(private readonly db: Database) {}

  async signUp(email: string) {
    const { failure, errors } = await SignUp.perform({ email }, { env: { db: this.db } })
    if (failure) throw new HttpException(errors.toJSON(), STATUS[failure.code])
  }
}

@Module({
  providers: [
    { provide: 'DB', useValue: db },
    { provide: UsersService, inject: ['DB'], useFactory: (db: Database) => new UsersService(db) },
  ],
})
class UsersModule {}

const app = await NestFactory.createApplicationContext(UsersModule, { logger: false })
const users = app.get(UsersService)
await users.signUp('taken@example.com').catch((error) => console.log(error.getStatus())) // → 409
await app.close()

const transaction = <T>(work: (tx: Database) => Promise<T>) => work({ ...db, name: 'transaction' })

class Audit extends WithDatabase.configure({ env: { db } }) {
  perform() {
    console.log('audit uses the', this.flow.env.db.name)
  }
}

class Register extends Strict.receive('email', type<string>()) {
  static perform = this.action().around(
    (run) => transaction((tx) => run({ env: { db: tx } })),
    (chain) => chain.then(SignUp).then(Audit),
  )
}

await Register.perform({ email: 'a@example.com' }, { env: { db } }) // → audit uses the transaction

class Direct extends WithDatabase {
  static perform = this.action().around(
    (run) => transaction((tx) => run({ env: { db: tx } })),
    (chain) =>
      chain.then(async (_, flow) => {
        await Audit.performOrThrow() // → audit uses the pool
        await Audit.performOrThrow({}, { env: flow.env }) // → audit uses the transaction
      }),
  )
}

await Direct.perform({}, { env: { db } })

let attempts = 0

function refund() {
  if (++attempts < 3) throw new Error('The bank is busy')
  console.log('refunded on attempt', attempts)
}

class Refund extends Interactor {
  static perform = this.action(refund, { retry: { attempts: 5, delay: '10ms', backoff: 'exponential' } })
}

class Buy extends Interactor {
  static perform = this.action(() => console.log('charged'), { rollback: Refund }).fail('Sold out')
}

await Buy.perform()
// → charged
// → refunded on attempt 3

import type { AnyInteractor, ResultOf } from 'ni-flow'

async function logged<Class extends AnyInteractor>(interactor: Class, params: ParamsOf<Class>): Promise<ResultOf<Class>> {
  const result = await interactor.perform(params, { env: { db } })
  console.log(interactor.interactorId, result.status)
  return result
}

const { failure } = await logged(SignUp, { email: 'taken@example.com' }) // → SignUp failure
console.log(failure?.code) // → taken

import type { Flow } from 'ni-flow'

function announce(context: { email: string }, flow: Flow<{ db: Database }>) {
  console.log(context.email, 'joined through the', flow.env.db.name)
}

class Join extends WithDatabase.receive('email', type<string>()) {
  static perform = this.action(announce)
}

await Join.perform({ email: 'b@example.com' }, { env: { db } }) // → b@example.com joined through the pool
