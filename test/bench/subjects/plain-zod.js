import { Order, place } from './orders.js'

export const useCase = (input) => place(Order.parse(input))
