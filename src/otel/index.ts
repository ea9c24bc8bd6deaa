export type { Middleware } from '../interpreter/ports/fronts.js'
export { otelMiddleware } from './middleware.js'
