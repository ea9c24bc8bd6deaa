export { createApp } from './app.js'
export { type Http, httpOf } from './exchange.js'
export type { AppOptions, ScopedService, ViewEngine } from './options.js'
