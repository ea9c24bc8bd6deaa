export type { Store } from '../../interpreter/setup/store.js'
export { postgresStore } from './store.js'
