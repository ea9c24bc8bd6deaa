import { stepsOf } from '../scenarios/vocabulary.js'

/** Whether a class `dependsOn` the service, and neither it nor one around it has it. */
export function lacksService(step, isReplacing) {
  if (step.env) return false
  if (isReplacing && step.standIn) return lacksService(step.standIn, isReplacing)
  return Boolean(step.dependsOn) || stepsOf(step).some((inner) => lacksService(inner, isReplacing))
}
