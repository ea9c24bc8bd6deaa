import { placeOrder } from './ni-flow-order.js'

export const useCase = placeOrder((user) => user, (user) => user.discount)
export const contextOf = (result) => result.context
