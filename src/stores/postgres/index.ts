export type { Store } from '../../interpreter/ports/fronts.js'
export { postgresStore } from './store.js'
