import { Random } from '../../simulation/random.js'
import { MISTAKES } from './mistakes.js'

/** A program while it is being written. */
export class Draft extends Random {
  /** The source of each class, in the order of their definitions. */
  classes = []
  /** The verbs and options that it has. */
  words = new Set()
  /** Each mistake that could have been made, in order, as `{ kind, isSeen }`. */
  chances = []
  /** Each use of a service, as `{ name, method, isConfigured }`. */
  uses = []
  /** Each signal that a caller can send, as `{ name, keys, isAlone }`. */
  signals = []
  /** The reasons under a `recover` that may not take them. */
  halfRecovered = []
  /** How many classes with no declarations it has so far. */
  openClasses = 0
  #names = 0
  #mistake

  /** `mistake` is the index in `chances` of the one to make. */
  constructor(seed, mistake) {
    super(seed)
    this.#mistake = mistake
  }

  fresh(prefix) {
    return `${prefix}${++this.#names}`
  }

  /** Up to `most` different items. */
  some(list, most) {
    const count = list.length === 0 ? 0 : this.between(0, most)
    return [...new Set(Array.from({ length: count }, () => this.pick(list)))]
  }

  /**
   * Whether to make this mistake here. It draws no number, so the rest of the program stays as it was. `isSeen` is for
   * the limits that docs/chains.md lists under "What it cannot see", and is asked once the program is whole.
   */
  slips(kind, isSeen = () => true) {
    if (!MISTAKES.includes(kind)) throw new Error(`mistakes.js does not list "${kind}".`)
    return this.chances.push({ kind, isSeen }) - 1 === this.#mistake
  }

  /** The source of a verb's call. An argument that is an object is its options. */
  verb(name, ...args) {
    this.words.add(`.${name}`)
    const options = args.find((argument) => typeof argument === 'object') ?? {}
    for (const [option] of entriesOf(options)) this.words.add(option)
    const written = args.map((argument) => (argument === options ? object(options) : argument))
    return `\n    .${name}(${written.filter((text) => text !== undefined && text !== '{}').join(', ')})`
  }
}

const entriesOf = (fields) => Object.entries(fields).filter(([, value]) => value !== undefined)

export const quoted = (text) => text && `'${text}'`

export const list = (names) => `[${names.map(quoted).join(', ')}]`

export function object(fields) {
  const entries = entriesOf(fields).map(([name, value]) => `${name}: ${value}`)
  return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}'
}

export const objectOf = (names, sourceOf) => object(Object.fromEntries(names.map((name) => [name, sourceOf(name)])))
