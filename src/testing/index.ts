export { type ConformanceCase, storeConformance } from './conformance.js'
export { fakeResult } from './fake-result.js'
export { type ManualClock, manualClock } from './manual-clock.js'
export { stub } from './stub.js'
