// A rehearsal is a run of a class's input checks alone, in which every violation is a failure.
import { BASE, type ErrorEntry } from '../context/errors.js'
import { type Answer, type Check, judge } from '../contract/check.js'
import type { Declaration } from '../contract/declaration.js'
import { issueKey } from '../contract/issues.js'
import { interactorNode } from '../dsl/plans.js'
import { chainOf } from '../dsl/recipe.js'
import { type Entrance, type Plan, planOf } from '../interpreter/ports/fronts.js'
import type { Issue } from '../shared/errors.js'
import { type InteractorNode, node } from '../tree/nodes.js'
import { nodesOf } from '../tree/visit.js'

/** What JavaScript throws at a value of the wrong kind, as in `undefined.trim()` or `JSON.parse('{')`. */
const OF_A_BAD_VALUE = new Set(['TypeError', 'SyntaxError', 'RangeError', 'URIError'])

class WithoutHooks {}

/** The plans of the classes that take an action's params. */
export function plansAt(root: InteractorNode): Plan[] {
  const plan = planOf(root)
  const inner = plan.passesOn && nodesOf(plan.body).find((part) => part.kind === 'interactor')
  return inner ? [plan, planOf(inner)] : [plan]
}

export class Rehearsal {
  readonly entrance: Entrance
  private readonly paths = new Map<string, Issue['path']>()

  constructor(root: InteractorNode, hooks: 'with hooks' | 'without hooks') {
    const nodes: InteractorNode[] = []
    for (const plan of plansAt(root).reverse()) {
      const body = chainOf(nodes.map((inner) => node({ kind: 'step', name: inner.name, body: inner })))
      const checking = { ...plan, ...this.checksOf(plan), body, needs: undefined }
      const silent = { create: WithoutHooks as Plan['create'], hasHooks: false }
      const services = hooks === 'with hooks' && hasInputHook(plan) ? plan.services : []
      nodes.unshift(interactorNode({ ...checking, services, ...(hooks === 'without hooks' && silent) }))
    }
    this.entrance = nodes as unknown as Entrance
  }

  /** An error has its path as text, which cannot tell an index or a key with a dot. */
  issueOf({ key, message }: ErrorEntry): Issue {
    return { message, path: this.paths.get(`${key}\n${message}`) ?? [] }
  }

  private checksOf({ singles, groups }: Plan): Pick<Plan, 'singles' | 'groups'> {
    const failing = (one: Declaration): Declaration => ({
      ...one,
      check: one.check && this.noting(one.key, one.check),
      onViolation: 'fail',
    })
    return {
      singles: singles.map(failing),
      groups: groups.map(({ group, members }) => ({
        group: { ...group, check: this.noting('', group.check) },
        members: members.map(failing),
      })),
    }
  }

  private noting(key: string, check: Check): Check {
    return (value, canWait) =>
      judge(askSafely(check, value, canWait), (verdict) => {
        for (const issue of verdict.issues ?? []) {
          const path = key ? [key, ...issue.path] : issue.path
          this.paths.set(`${issueKey(key, issue) || BASE}\n${issue.message}`, path)
        }
        return verdict
      })
  }
}

/** A rejection is left alone: it may be a lookup that failed, and `fetch` too rejects with a TypeError. */
export function askSafely(check: Check, value: unknown, canWait: boolean): Answer {
  try {
    return check(value, canWait)
  } catch (error) {
    if (!OF_A_BAD_VALUE.has(Object(error).name)) throw error
    // The engine's message may quote the value.
    return { issues: [{ path: [], message: 'is invalid' }] }
  }
}

function hasInputHook({ create: { prototype } }: Plan): boolean {
  return 'beforeAction' in prototype || 'validate' in prototype
}
