import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { interactor } from '../support/helpers.js'

test('a large value is searched once for all its issues, and each secret in it is hidden', () => {
  let searches = 0
  const emails = Array.from({ length: 500 }, (_, index) => `user${index}@example.com`)
  const list = new Proxy(emails, { ownKeys: (target) => (++searches ? Reflect.ownKeys(target) : []) })
  const issues = emails.map((email) => ({ message: `${email} is taken` }))
  const schema = { '~standard': { version: 1, vendor: 'own', validate: () => ({ issues }) } }
  const { errors } = interactor(Interactor.receive('list', schema, { onViolation: 'fail' })).performSync({ list })
  expect({ searches, messages: errors.get('list') }).toEqual({ searches: 1, messages: Array(500).fill('… is taken') })
})
