import { formatTrace } from 'ni-flow/inspect'
import { Checkout, services } from './checkout.js'

const cart = [
  { sku: 'keyboard', quantity: 1, price: 14_500 },
  { sku: 'monitor', quantity: 1, price: 110_000 },
]
const address = { city: 'Leipzig', country: 'DE' }

for (const card of ['4242424242424242', '4000000000000002']) {
  const result = await Checkout.perform({ cart, address, card }, { trace: true })

  if (result.success) {
    const [, orderId, total] = result
    const euros = (total / 100).toLocaleString('en', { minimumFractionDigits: 2 })
    console.log(`Order ${orderId} placed: ${euros} EUR${result.context.review ? ', held for review' : ''}`)
  } else {
    console.log(`Order refused: ${result.errors.fullMessages.join(', ')}`)
  }
  console.log(formatTrace(result))
  console.log(`Monitors in stock: ${services.warehouse.available('monitor')}\n`)
}
