// The step option `params`.
import { condition } from './code.js'
import { object } from './draft.js'
import { keysAs, over, SURE } from './model.js'

const NONE = { see: (at) => at, order: {}, option: () => undefined }

/**
 * Chosen before the step. `see` gives a place as the step finds it, `order` is what the step's order gains, and `option`
 * writes the option. `fresh` is the param's name, unless it hides an outer key.
 */
export function chooseParams(at, { wanted, as }, { mayHide = true } = {}) {
  const { draft } = at
  if (!draft.chance(0.22)) return NONE
  const hideable = [...at.keys.keys()].filter((key) => mayHide && ![...wanted, as, at.item].includes(key))
  const hides = hideable.length > 0 && draft.chance(0.5)
  const key = hides ? draft.pick(hideable) : draft.fresh('p')
  const form = draft.weighted({ object: 3, sync: 2, async: 1 })
  return {
    fresh: hides ? undefined : key,
    see: (place) => ({ ...place, keys: over(place.keys, keysAs(SURE, [key])) }),
    // The compiler knows a function's keys only in the code that is written after it.
    order: { passed: [key], isBeforeParams: form !== 'object' },
    option() {
      const params = paramsOf(draft, key)
      return form === 'object'
        ? params
        : `${form === 'async' ? 'async ' : ''}${condition(at, params, { role: at.role })}`
    },
  }
}

function paramsOf(draft, key) {
  if (draft.slips('`params` leaves out a key')) return '{ }'
  if (draft.slips('`params` may leave out a key')) return `kit.isOn ? { ${key}: 1 } : { }`
  if (draft.slips('`params` may give `undefined`')) return object({ [key]: 'kit.isOn ? 1 : undefined' })
  if (draft.slips('`params` gives another type')) return object({ [key]: "'text'" })
  return object({ [key]: 1, stray: draft.slips('`params` gives a key that the step does not take') ? 1 : undefined })
}
