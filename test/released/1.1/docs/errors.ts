import { Interactor, type } from 'ni-flow'

class SignUp extends Interactor {
  perform() {
    this.context.errors.add('email', 'is taken')
    this.flow.fail('Try again')
  }
}

const { errors } = await SignUp.perform()
console.log(errors.fullMessages) // → [ 'email is taken', 'Try again' ]
console.log(errors.toJSON()) // → { email: [ 'is taken' ], base: [ 'Try again' ] }

class Withdraw extends Interactor.failsWith('closed').failsWith('low', type<{ left: number }>(), {
  message: ({ left }) => `Only ${left} left`,
}) {
  perform() {
    this.flow.failWith('low', { left: 5 })
  }
}

const { failure } = await Withdraw.perform()
if (failure?.code === 'low') console.log(failure.details.left, failure.step) // → 5 Withdraw
