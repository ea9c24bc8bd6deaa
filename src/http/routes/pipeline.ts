import type { Scanner } from './scanner.js'
import { mistake, type Spot } from './text.js'

export interface Name {
  readonly name: string
  readonly spot: Spot
}

/** One action, or the actions of adjacent `=>`. */
export interface Group {
  readonly arrow: '->' | '=>' | '=*'
  readonly actions: Name[]
}

export interface Pipeline {
  readonly groups: readonly Group[]
  readonly view?: Name
  readonly status?: number
}

const ARROW = /->|=>|=\*/y
const NAME = /(?:[\p{L}\p{M}\p{N}_./]|-(?!>))+/uy

/** The rest of a line: `-> a => b => c =* d -> :respond <- view =201`. */
export function readPipeline(scanner: Scanner, canRespond: boolean): Pipeline {
  const groups: Group[] = []
  do {
    const arrow = (scanner.take(ARROW) ?? scanner.expected('`->`, `=>` or `=*`')) as Group['arrow']
    const mayRespond = canRespond && arrow !== '=*'
    if (mayRespond && scanner.take(/:respond\b/iy)) return { groups, ...readResponse(scanner) }
    const action = readName(scanner, mayRespond ? 'the name of an action, or `:respond`' : 'the name of an action')
    const last = groups.at(-1)
    if (arrow !== '=>' || last?.arrow !== '=>') groups.push({ arrow, actions: [action] })
    else if (last.actions.some(({ name }) => name === action.name))
      mistake(action.spot, `expected another action: \`${action.name}\` cannot run beside itself.`)
    else last.actions.push(action)
  } while (!scanner.isDone)
  return { groups }
}

function readResponse(scanner: Scanner): Omit<Pipeline, 'groups'> {
  const view = scanner.take(/<-/y) ? readName(scanner, 'the name of a view') : undefined
  const status = scanner.take(/=/y) && (scanner.take(/[2-5]\d\d\b/y) ?? scanner.expected('a status from 200 to 599'))
  if (!scanner.isDone)
    scanner.expected(status ? 'the end of the line' : `${view ? '' : '`<- view`, '}\`=status\` or the end of the line`)
  return { view, status: status ? Number(status) : undefined }
}

function readName(scanner: Scanner, what: string): Name {
  const { spot } = scanner
  return { name: scanner.take(NAME) ?? scanner.expected(what), spot }
}

export function printGroups(groups: readonly Group[]): string {
  return groups
    .flatMap(({ arrow, actions }) => actions.map(({ name }) => `${arrow} ${name}`))
    .join(' ')
    .replace(/^-> /, '')
}
