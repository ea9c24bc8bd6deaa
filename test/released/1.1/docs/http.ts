import { html } from 'hono/html'
import { Interactor } from 'ni-flow'
import { createApp, httpOf } from 'ni-flow/http'
import { z } from 'zod'

class SaveOrder extends Interactor.receive('shop_id', z.coerce.number())
  .receive('body', z.object({ item: z.string() }), { onViolation: 'fail' })
  .provide('order', z.string()) {
  perform() {
    this.context.order = `${this.context.body.item} from shop ${this.context.shop_id}`
  }
}

const app = createApp({
  routes: `
    :receive
      /shops/$shop_id ->
        /orders ->
          POST -> save_order -> :respond <- order`,
  actions: { save_order: SaveOrder },
  views: { order: ({ order }) => order },
  viewEngines: { 'text/html': (data) => html`<p>${data}</p>` },
})

for (const [form, accept] of [['item=tea', '*/*'], ['item=<b>', 'text/html'], ['thing=tea', '*/*']] as const) {
  const response = await app.request('/shops/7/orders', { method: 'POST', body: new URLSearchParams(form), headers: { accept } })
  console.log(response.status, (await response.text()).slice(0, 62))
}
// → 201 "tea from shop 7"
// → 201 <p>&lt;b&gt; from shop 7</p>
// → 422 {"title":"Unprocessable Content","status":422,"errors":{"body.

class Rename extends Interactor.receive('name', z.string()).failsWith('not_found', { message: 'No such shop' }) {
  perform() {
    const { name } = this.context
    if (name === 'nowhere') return this.flow.failWith('not_found')
    httpOf(this.flow).headers.set('location', `/shops/${encodeURIComponent(name)}`)
  }
}

const shops = createApp({
  routes: ':receive\n  /shops/$name\n    POST -> rename',
  actions: { rename: Rename },
  statuses: { not_found: 404 },
})

console.log((await shops.request('/shops/Zoë', { method: 'POST' })).headers.get('location')) // → /shops/Zo%C3%AB
console.log(await (await shops.request('/shops/nowhere', { method: 'POST' })).text())
// → {"title":"Not Found","status":404,"code":"not_found","errors":{"base":["No such shop"]}}
