export type { Store } from '../../interpreter/store.js'
export { postgresStore } from './store.js'
