import { hashOf, Random } from './random.js'

/** The random answers that the user's code has got at each place, so that a run with no faults can be given the same. */
export class Answers {
  /** By role and place: for each time that the code ran, what it drew. */
  #goes = new Map()

  /** Draws from `random`, and notes what comes. */
  noted(place, random) {
    const drawn = []
    this.#goes.set(place, [...(this.#goes.get(place) ?? []), drawn])
    const note = (answer) => {
      drawn.push(answer)
      return answer
    }
    return { chance: (odds) => note(random.chance(odds)), pick: (list) => note(random.pick(list)) }
  }

  /** Gives what was noted. A job may get further this time, and then draws anew. */
  repeated(place) {
    const left = [...this.#fullestAt(place)]
    const random = new Random(hashOf(place))
    return { chance: (odds) => left.shift() ?? random.chance(odds), pick: (list) => left.shift() ?? random.pick(list) }
  }

  /** Whether the code at each place got the same each time, as far as it came. */
  get areSteady() {
    return [...this.#goes].every(([place, goes]) => {
      const fullest = this.#fullestAt(place)
      return goes.every((drawn) => drawn.every((answer, index) => answer === fullest[index]))
    })
  }

  #fullestAt(place) {
    return (this.#goes.get(place) ?? []).reduce((most, drawn) => (drawn.length > most.length ? drawn : most), [])
  }
}
