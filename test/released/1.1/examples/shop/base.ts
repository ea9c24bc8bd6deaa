import { Interactor, type } from 'ni-flow'
import type { Database } from './database.js'

export const Strict = Interactor.configure({ strict: true })

/** A chain needs every service that its steps do, and a call that lacks one does not compile. */
export const WithDatabase = Strict.dependsOn({ db: type<Database>() })
