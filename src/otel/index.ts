export type { Middleware } from '../interpreter/observing/middleware.js'
export { otelMiddleware } from './middleware.js'
