// A case may be an inline step or a block, and both are functions. To call a step would run its effects, so unless the
// case says `{ block }`, its source decides.
import { AccessError, UsageError } from '../../shared/errors.js'
import type { Site } from '../site.js'

const COMMENTS_AND_TEXTS = /\/\*.*?\*\/|\/\/[^\n]*|(["'])(?:\\.|[^\n])*?\1|`(?:\\.|[^\\])*?`/gs

/** What a function of one parameter first does with it: the name of the method that it calls, or '' for anything else. */
function firstUse(step: unknown): { readonly method: string; readonly isPassedOn: boolean } | undefined {
  if (typeof step !== 'function' || step.length !== 1) return undefined
  const source = Function.prototype.toString.call(step).replace(COMMENTS_AND_TEXTS, codeIn)
  const [head, parameter] = /^(?!async\b)(?:[\w$\s'"-]*\(\s*)?([\w$]+)\s*(?:\)|=>)/.exec(source) ?? []
  if (!head || !parameter) return undefined
  const name = parameter.replaceAll('$', '\\$')
  const use = new RegExp(`(?<![\\w$.])${name}(?![\\w$])(?:\\s*\\.\\s*(\\w+)\\s*\\(|(\\s*[.[?]))?`)
  const [found, method = '', member] = use.exec(source.slice(head.length)) ?? []
  return { method, isPassedOn: Boolean(found) && !method && !member }
}

/** Of a comment or a text, only the `${…}` parts of a template are code. */
function codeIn(text: string): string {
  return text.startsWith('`') ? ` ${text.match(/\$\{.*?\}/gs)?.join(' ') ?? ''} ` : ' '
}

/** A step that was written before these were verbs may call a function of that name in its context. */
const LATER_VERBS = ['transaction', 'afterSuccess']

export function looksLikeBlock(step: unknown, { verbs }: Site): boolean {
  const method = firstUse(step)?.method ?? ''
  return verbs.includes(method) && !LATER_VERBS.includes(method)
}

/**
 * `(chain) => helper(chain)` reads as a step, and the helper then calls a verb on the context. For such a case, this gives
 * the function that turns its error into one that says what to write.
 */
export function explainerFor(step: unknown, { verbs, where }: Site): ((error: unknown) => unknown) | undefined {
  const { isPassedOn, method = '' } = firstUse(step) ?? {}
  if (!isPassedOn && !LATER_VERBS.includes(method)) return undefined
  return (error) => {
    if (!verbs.includes(memberBehind(error) ?? '')) return error
    const problem = 'the case was run as a step, and used the context as a chain'
    const advice = 'If it is a block, write it as { block: (chain) => … }.'
    return new UsageError('bad_block', `${where}: ${problem}. ${advice}`, { cause: error })
  }
}

function memberBehind(error: unknown): string | undefined {
  if (error instanceof AccessError) return error.code === 'read_denied' ? error.key : undefined
  return error instanceof TypeError ? /\.(\w+) is not a function/.exec(error.message)?.[1] : undefined
}
