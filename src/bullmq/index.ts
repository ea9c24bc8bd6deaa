export type { Worker } from '../durable/worker/worker.js'
export { startBullWorker } from './worker.js'
