import { checkOptions } from '../../shared/options.js'
import { node } from '../../tree/nodes.js'
import { isDurable } from '../../tree/visit.js'
import { append, chainOf, type Edit } from '../recipe.js'
import { refusePauses, type Site } from '../site.js'
import { STEP_OPTIONS, type StepOptions } from '../step-options.js'
import { named, toStep } from '../steps.js'

/** Nothing comes after the step, so the options that hand something on, or take it back, are left out. */
const TAKEN = ['name', 'action', 'params', 'timeout', 'retry']
const OPTIONS = Object.fromEntries(Object.entries(STEP_OPTIONS).filter(([option]) => TAKEN.includes(option)))

export function afterSuccess(site: Site, given: unknown, options: StepOptions = {}): Edit {
  checkOptions(site.where, options, OPTIONS)
  const step = refusePauses(site, toStep(site, given, options), 'a step of .afterSuccess()', isDurable)
  return append(named(site, `afterSuccess ${step.name}`, node({ kind: 'afterSuccess', body: chainOf([step]) })))
}
