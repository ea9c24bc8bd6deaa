import { inputsOf, keysWith, stepsOf } from '../scenarios/vocabulary.js'

/** A strict class, or one with an object schema, drops the params that it does not declare. */
export const isPicky = ({ keys, strict, objectSchema }) => keys && (strict || objectSchema)

/** The context that a call starts with. */
export function admittedParams(flow, params) {
  const lender = flow.isBorrowing && flow.chain.links[0].step
  const taken = [...inputsOf(flow), ...(lender ? paramsOf(lender) : [])]
  const admitted = Object.entries(params).filter(([key]) => !isPicky(flow) || taken.includes(key))
  return Object.fromEntries(admitted.map(([key, value]) => [key, { value }]))
}

/** The params that a class declares, or if it declares none, those that its steps must have. */
function paramsOf(Class) {
  if (Class.keys) return inputsOf(Class)
  const steps = stepsIn(Class)
  const asked = keysAskedBy(Class)
  const provided = steps.flatMap((step) => keysWith(step, 'provide'))
  const mayLack = (key) => {
    const takers = steps.filter(({ keys }) => keys?.[key])
    return takers.length > 0 && takers.every((step) => isOptional(step, key))
  }
  return asked.filter((key) => !provided.includes(key) && !mayLack(key))
}

const stepsIn = (step) => [step, ...stepsOf(step).flatMap(stepsIn)]

function keysAskedBy(step) {
  const ofLink = (link) =>
    stepsOf(link).flatMap((inner) =>
      keysAskedBy(inner).filter((key) => inner === link.otherwise || key !== link.params?.key),
    )
  return [...inputsOf(step), ...(step.chain?.links ?? []).flatMap((link) => [...keysNamedBy(link), ...ofLink(link)])]
}

function keysNamedBy({ verb, receive, source }) {
  if (verb === 'isolate') return ['items', ...Object.values(receive)]
  return verb === 'each' && !source ? ['items'] : []
}

function isOptional({ keys, objectSchema }, key) {
  return objectSchema?.keys?.includes(key) ? objectSchema.optional : keys[key].optional || keys[key].default
}
