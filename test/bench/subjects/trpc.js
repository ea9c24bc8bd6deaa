import { initTRPC } from '@trpc/server'
import { Order, place } from './orders.js'

const t = initTRPC.create()
const router = t.router({ place: t.procedure.input(Order).mutation(({ input }) => place(input)) })

export const useCase = t.createCallerFactory(router)({}).place
