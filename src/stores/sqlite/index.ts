export type { Store } from '../../interpreter/ports/fronts.js'
export { sqliteStore } from './store.js'
