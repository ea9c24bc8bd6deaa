export type { Store } from '../../interpreter/setup/store.js'
export { sqliteStore } from './store.js'
