export type { Store } from '../../interpreter/store.js'
export { sqliteStore } from './store.js'
