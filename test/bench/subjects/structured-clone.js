import { deeplyFrozen, rowsOf } from './rows.js'

const cloning = (rows) => () => structuredClone(rows)[7].id === 7

export const receive = (size) => cloning(rowsOf(size))
export const frozen = (size) => cloning(deeplyFrozen(rowsOf(size)))
export const provide = receive
export const peek = receive
