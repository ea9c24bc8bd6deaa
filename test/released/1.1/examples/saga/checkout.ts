// The first process. It dies at the worst moment: the bank has paid the refund, and the run has not saved that.
import { Order, services } from './order.js'

services.bank.events.on('refund', () => process.kill(process.pid, 'SIGKILL'))

await Order.perform({ item: 'lamp', euros: 80 }, { uid: 'order-1' })
