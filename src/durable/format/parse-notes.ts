// A note says which schema has parsed a saved value. It is an extra entry for the same key, with a negative version,
// and comes before the key's own entry. An older release takes it for an earlier value of the key, and so reads the
// same context.
import { isSameData } from '../../context/parses.js'
import type { Among, Parse } from '../../context/slots.js'
import type { Declaration } from '../../contract/declaration.js'
import type { SchemaIssue } from '../../contract/issues.js'
import { planOf } from '../../interpreter/ports/durable.js'
import type { InteractorNode, Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'

/** The versions that mark a note, and the optional entry after it that holds what the schema was given. */
export const NOTE = -1
export const INPUT = -2

/**
 * Names a schema. `owner` is the class that declares it, or `''` for the root. `nth` tells apart those with one owner
 * and key.
 */
type Name = readonly [owner: string, key: string, nth: number]

/** What the schema was given: the same data as the value, something else, or nothing. */
const GIVEN = { same: 0, other: 1, nothing: 2 } as const

type Note = readonly [name: Name, given: (typeof GIVEN)[keyof typeof GIVEN], among?: Among]

interface Use {
  readonly schema: object
  readonly owner: string
  readonly key: string
}

/** Names the schemas of one flow, so that another process, or another deployment, finds the same ones. */
export class ParseNotes {
  private static readonly ofRoots = new WeakMap<InteractorNode, ParseNotes>()
  private readonly uses = new Map<string, Use[]>()
  private readonly names = new Map<object, Name>()
  /**
   * The schemas that may parse twice in a run. To parse some of their keys again, they need the original inputs of the
   * others.
   */
  private readonly repeated = new Set<object>()
  private readonly texts = new WeakMap<Parse, [text: string, needsInput: boolean]>()

  static of(root: InteractorNode): ParseNotes {
    const notes = ParseNotes.ofRoots.get(root) ?? new ParseNotes(root)
    ParseNotes.ofRoots.set(root, notes)
    return notes
  }

  private constructor(root: InteractorNode) {
    for (const node of nodesOf(root, () => true)) {
      const owner = node === root ? '' : ownerOf(node)
      // Middleware may write a param before the root parses it.
      const isSecondUse = (schema: object): boolean =>
        this.names.has(schema) || (node === root && planOf(root).settings.middleware !== undefined)
      const uses = declarationsOf(node).flatMap(({ key, schema, group }) => {
        const own = schema ?? group?.schema
        return own ? { schema: own, owner, key } : []
      })
      for (const { schema } of uses) if (isSecondUse(schema)) this.repeated.add(schema)
      for (const use of uses) this.add(use)
    }
  }

  /** Gives `undefined` for a schema that is not in the flow, such as a stand-in's. */
  print(parse: Parse, value: unknown): [text: string, needsInput: boolean] | undefined {
    const { schema, input, among } = parse
    const name = this.names.get(schema)
    if (!name || this.texts.has(parse)) return this.texts.get(parse)
    const given = givenTo(parse, value)
    const note: Note = among ? [name, given, withCodes(among)] : [name, given]
    const needsInput = given === GIVEN.other && among !== undefined && input !== undefined && this.repeated.has(schema)
    this.texts.set(parse, [
      JSON.stringify(note, (_, part) => (typeof part === 'symbol' ? String(part) : part)),
      needsInput,
    ])
    return this.texts.get(parse)
  }

  /** Gives `undefined` if a deployment has taken the schema away. */
  read(text: string, input: unknown, value: unknown): Parse | undefined {
    const [name, given, among] = JSON.parse(text) as Note
    const schema = this.find(name)
    const lacksInput = given === GIVEN.other && input === undefined
    return schema && { schema, input: given === GIVEN.same ? value : input, among, isDoubtful: true, lacksInput }
  }

  private add(use: Use): void {
    const { schema, owner, key } = use
    const uses = this.uses.get(key) ?? []
    const namesakes = uses.filter((one) => one.owner === owner)
    if (namesakes.some((one) => one.schema === schema)) return
    this.uses.set(key, [...uses, use])
    if (!this.names.has(schema)) this.names.set(schema, [owner, key, namesakes.length])
  }

  private find([owner, key, nth]: Name): object | undefined {
    const uses = this.uses.get(key) ?? []
    const namesakes = uses.filter((one) => one.owner === owner)
    if (namesakes.length > 0) return namesakes[nth]?.schema
    // The class has been renamed. That leaves no doubt if the flow has only one schema for the key.
    const schemas = new Set(uses.map(({ schema }) => schema))
    return schemas.size === 1 ? uses[0]?.schema : undefined
  }
}

/** An issue's code is hidden from JSON, along with the library's own issue, which is not to be stored. */
function withCodes(among: Among): Among {
  const issues = among.issues?.map(({ path, message, code }: SchemaIssue) => ({ path, message, code }))
  return issues ? { ...among, issues } : among
}

function givenTo({ input, lacksInput }: Parse, value: unknown): Note[1] {
  if (isSameData(input, value)) return GIVEN.same
  return input === undefined && !lacksInput ? GIVEN.nothing : GIVEN.other
}

function ownerOf(node: Node): string {
  return node.kind === 'interactor' ? planOf(node).name : node.kind
}

function declarationsOf(node: Node): Declaration[] {
  if (node.kind === 'wait') return [...node.provide.values()] as Declaration[]
  return node.kind === 'interactor' ? [...(planOf(node).declarations?.values() ?? [])] : []
}
