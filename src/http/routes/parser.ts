import { type Line, readWithTabs } from './indentation.js'
import { readPath } from './path.js'
import { type Group, type Pipeline, readPipeline } from './pipeline.js'
import { Scanner } from './scanner.js'
import { linesOf, mistake, type Spot } from './text.js'

export interface Route extends Pipeline {
  readonly method: string
  readonly segments: readonly string[]
  /** Outermost first. */
  readonly before: readonly Group[]
  /** Innermost first. */
  readonly after: readonly Group[]
}

export interface Routes {
  readonly routes: readonly Route[]
  readonly catcher: Pipeline | undefined
  /** Every `:before` and `:after`, even one that covers no route. */
  readonly filters: readonly Group[]
}

/** A line that has lines below it: the file itself, `:receive`, or a path. */
interface Block {
  readonly outer: Block | undefined
  readonly segments: readonly string[]
  readonly before: Group[]
  readonly after: Group[]
  /** That of the lines in it, once it has one. */
  indent: string | undefined
}

export const METHODS: readonly string[] = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']

const VERB = new RegExp(`(?:${METHODS.join('|')})\\b`, 'iy')

export function parseRoutes(source: string | Uint8Array): Routes {
  return readWithTabs(linesOf(source), parseLines, meaningOf)
}

function meaningOf(routes: Routes): string {
  return JSON.stringify(routes, (key, value) => (key === 'spot' ? undefined : value))
}

function parseLines(lines: readonly Line[]): Routes {
  const file: Block = { outer: undefined, segments: [], before: [], after: [], indent: undefined }
  const found = new Map<
    string,
    { readonly spot: Spot; readonly block: Block; readonly method: string; readonly pipeline: Pipeline }
  >()
  const filters: Group[] = []
  let catcher: Pipeline | undefined
  let block = file
  const open = (segments: readonly string[]): Block => ({
    outer: block,
    segments,
    before: [],
    after: [],
    indent: undefined,
  })

  for (const [index, { text, indent }] of lines.entries()) {
    const scanner = new Scanner(text, index + 1)
    if (scanner.isDone) continue
    const { spot } = scanner
    block = blockOf(spot, indent, block)
    if (block === file) {
      if (scanner.take(/:receive\b/iy)) {
        scanner.take(/->/y)
        if (!scanner.isDone) scanner.expected('the end of the line')
        block = open([])
      } else if (!catcher && scanner.take(/:catch\b/iy)) {
        catcher = readPipeline(scanner, true)
      } else {
        scanner.expected(
          catcher
            ? '`:receive`, as there is a `:catch` already'
            : '`:receive` or `:catch`, with the routes indented below `:receive`',
        )
      }
      continue
    }
    const filter = scanner
      .take(/:(?:before|after)\b/iy)
      ?.slice(1)
      .toLowerCase() as 'before' | 'after' | undefined
    const method = filter ? undefined : scanner.take(VERB)?.toUpperCase()
    if (filter) {
      const { groups } = readPipeline(scanner, false)
      for (const list of [block[filter], filters]) list.push(...groups)
    } else if (method) {
      const key = `${method} ${shapeOf(block.segments)}`
      const twin = found.get(key)
      if (twin)
        mistake(
          spot,
          `expected a new route, and ${method} ${pathOf(block.segments)} is on line ${twin.spot.line} already.`,
        )
      found.set(key, { spot, block, method, pipeline: readPipeline(scanner, true) })
    } else {
      const verbs = METHODS.join(', ')
      block = open(
        readPath(scanner, block.segments) ??
          scanner.expected(`a verb (${verbs}), \`/path\`, \`$parameter\`, \`:before\` or \`:after\``),
      )
    }
  }
  if (found.size === 0)
    mistake({ line: lines.length, column: 1 }, 'expected a route, such as `GET -> welcome` below `:receive`.')
  const routes = [...found.values()].map(({ block, method, pipeline }): Route => {
    const blocks = lineage(block)
    const [before, after] = [blocks.toReversed().flatMap((one) => one.before), blocks.flatMap((one) => one.after)]
    return { ...pipeline, method, segments: block.segments, before, after }
  })
  return { routes, catcher, filters }
}

/** The block that a line belongs to: the one just opened if it is indented further, or else the one that it lines up with. */
function blockOf(spot: Spot, indent: string, current: Block): Block {
  const outer = current.outer?.indent
  if (current.indent === undefined && (outer === undefined || (indent.startsWith(outer) && indent !== outer)))
    current.indent = indent
  const found = lineage(current).find((block) => block.indent === indent)
  return (
    found ??
    mistake(
      spot,
      'expected the indentation of an earlier line, or more below a path. If tabs and spaces are mixed, use only one kind.',
    )
  )
}

function lineage(inner: Block): Block[] {
  const blocks: Block[] = []
  for (let block: Block | undefined = inner; block; block = block.outer) blocks.push(block)
  return blocks
}

export function pathOf(segments: readonly string[]): string {
  return `/${segments.join('/')}`
}

/** Two paths of one shape match the same requests. */
export function shapeOf(segments: readonly string[]): string {
  return pathOf(segments.map((segment) => (segment.startsWith('$') ? '$' : segment)))
}

export function statusOf({ status, method }: Route): number {
  return status ?? (method === 'POST' ? 201 : 200)
}
