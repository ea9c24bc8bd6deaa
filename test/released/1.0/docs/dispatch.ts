import { writeFileSync } from 'node:fs'
import { Interactor, type } from 'ni-flow'
import { createDispatcher, type DispatchRequest, extendAction, loadDispatcher, wrapIn } from 'ni-flow/dispatch'

class FindUser extends Interactor.receive('id', type<number>()).provide('user', type<{ name: string }>()) {
  perform() {
    this.context.user = { name: `user ${this.context.id}` }
  }
}

const parseId = ({ input, error }: DispatchRequest<string>) => (/^\d+$/.test(input) ? { id: Number(input) } : error('Not an id'))

const show = { pre: { name: 'parse', run: parseId }, handler: FindUser } as const

const dispatch = createDispatcher({
  actions: { show },
  global: { observer: ({ name, success }) => console.log('observed', name, success) },
})

const response = await dispatch('show', '7') // → observed show true
if (response.success) console.log(response.output.user.name) // → user 7

class Card {
  constructor(readonly data: { user: { name: string } }) {}
}

const pages = createDispatcher({
  actions: { show: extendAction(show, { post: wrapIn(Card), failure: { parse: ({ input }) => ({ problem: input }) } }) },
})

console.log((await pages('show', '7')).output instanceof Card) // → true
console.log((await pages('show', 'seven')).output) // → { problem: 'Not an id' }

writeFileSync('shout.mjs', 'export default ({ input }) => input.toUpperCase()')

const loaded = await loadDispatcher({ actions: { shout: './shout.mjs' } }, { basePath: '.' })
console.log((await loaded('shout', 'hi')).output) // → HI
