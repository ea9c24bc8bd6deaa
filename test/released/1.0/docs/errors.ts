import { Interactor } from 'ni-flow'

class SignUp extends Interactor {
  perform() {
    this.context.errors.add('email', 'is taken')
    this.flow.fail('Try again')
  }
}

const { errors } = await SignUp.perform()
console.log(errors.fullMessages) // → [ 'email is taken', 'Try again' ]
console.log(errors.toJSON()) // → { email: [ 'is taken' ], base: [ 'Try again' ] }
