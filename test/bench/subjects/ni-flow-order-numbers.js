import { placeOrder } from './ni-flow-order.js'

export const useCase = placeOrder((user) => user.discount, (discount) => discount)
export const contextOf = (result) => result.context
