export { type ConformanceCase, storeConformance } from './conformance.js'
export { type ManualClock, manualClock } from './manual-clock.js'
