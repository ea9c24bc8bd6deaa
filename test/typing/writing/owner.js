import { object } from './draft.js'
import { keysAs, over, SURE } from './model.js'

export const CONTRACTS = { read: 'type<Reader>()', write: 'type<Writer>()', transaction: 'type<Ledger>()' }

const OPTIONS = { required: '', optional: ', { optional: true }', defaulted: ', { default: 0 }' }

/** A class while its body is being written. It gathers the declarations that the body turns out to need. */
export class Owner {
  /** From each key to 'required', 'optional' or 'defaulted'. */
  outputs = new Map()
  inputs = new Map()
  declarations = []
  members = []
  reasons = []
  services = new Map()
  /** In a subclass, the required outputs that it adds. An inline step sees each as written, since a hook may write it. */
  added = new Set()
  /** Whether it has a method, a condition or a step with no declarations, any of which may write those unseen. */
  mayWriteUnseen = false
  /** Whether an inline step so far lists none of them in `provide`, and so counts as writing them all. */
  hasUnlistedWriter = false

  /** An open class declares no keys. */
  constructor(draft, { base = 'App', isOpen = false } = {}) {
    Object.assign(this, { draft, base, isOpen, name: draft.fresh('C') })
    if (isOpen) draft.openClasses++
  }

  /** A subclass that extends this one's chain. */
  subclass() {
    const heir = new Owner(this.draft, { base: this.name })
    return Object.assign(heir, { isHeir: true, inputs: new Map(this.inputs), outputs: new Map(this.outputs) })
  }

  take(key, how, { mode = 'receive', contract = 'aNumber' } = {}) {
    this.inputs.set(key, how)
    this.#declare(mode, key, contract, how)
  }

  give(key, how) {
    this.outputs.set(key, how)
    if (this.isHeir && how === 'required') this.added.add(key)
    this.#declare('provide', key, 'aNumber', how)
  }

  /** A test of whether the compiler can see that a key is missing here. Ask it once the class is whole. */
  seesMissing(key) {
    const { hasUnlistedWriter } = this
    return () => !this.added.has(key) || !(hasUnlistedWriter || this.mayWriteUnseen)
  }

  #declare(mode, key, contract, how) {
    if (this.isOpen) return
    const subject = key.length % 2 ? `'${key}', ${contract}` : object({ [key]: contract })
    this.declarations.push(`.${mode}(${subject}${OPTIONS[how]})`)
  }

  /** An output with a default is there from the start. */
  withDefaults(keys) {
    const defaulted = [...this.outputs.keys()].filter((key) => this.outputs.get(key) === 'defaulted')
    return over(keys, keysAs(SURE, defaulted))
  }

  newReason(isDeclared) {
    const code = this.draft.fresh('r')
    this.reasons.push(code)
    if (isDeclared) this.declarations.push(`.failsWith('${code}')`)
    return code
  }

  /** Declares a service, unless the class has already. Returns the method that its code may call. */
  dependOn(name, method) {
    if (!this.services.has(name)) {
      this.services.set(name, method)
      this.declarations.push(`.dependsOn(${object({ [name]: CONTRACTS[method] })})`)
    }
    return this.services.get(name)
  }

  define() {
    const members = this.members.map((member) => `  ${member}\n`).join('')
    this.draft.classes.push(`class ${this.name} extends ${this.base}${this.declarations.join('')} {\n${members}}`)
  }
}
