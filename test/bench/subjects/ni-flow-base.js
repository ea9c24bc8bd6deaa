import { Interactor as Base } from '../../../dist/index.js'

/** A subject whose name ends in ` strict` is the same file, on a strict base class. */
export const Interactor = process.argv.at(-1).endsWith(' strict') ? Base.configure({ strict: true }) : Base
