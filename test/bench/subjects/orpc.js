import { createRouterClient, os } from '@orpc/server'
import { Order, place } from './orders.js'

// A router's client is a little faster than `call()` and `.callable()`.
export const useCase = createRouterClient({ place: os.input(Order).handler(({ input }) => place(input)) }).place
