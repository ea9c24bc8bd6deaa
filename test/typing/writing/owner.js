import { object } from './draft.js'
import { keysAs, over, SURE } from './model.js'

export const CONTRACTS = { read: 'type<Reader>()', write: 'type<Writer>()' }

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

  /** An open class declares no keys. */
  constructor(draft, { base = 'App', isOpen = false } = {}) {
    Object.assign(this, { draft, base, isOpen, name: draft.fresh('C') })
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
    this.#declare('provide', key, 'aNumber', how)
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
