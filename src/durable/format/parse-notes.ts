// A note says which schema has parsed a saved value. It is an extra entry for the same key, with a negative version,
// and comes before the key's own entry. An older release takes it for an earlier value of the key, and so reads the
// same context.
import { isMark, isParamMark, paramMark, UNRECORDED } from '../../context/origins.js'
import { holdsInstance, isSameData } from '../../context/parses.js'
import type { Among, Parse, Parses, Slot } from '../../context/slots.js'
import { ABSENT } from '../../context/values.js'
import type { Declaration } from '../../contract/declaration.js'
import type { SchemaIssue } from '../../contract/issues.js'
import { declarationsOf, planOf } from '../../interpreter/ports/durable.js'
import { isObject } from '../../shared/values.js'
import type { InteractorNode, Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import type { KeyStorage } from './keys.js'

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

/**
 * The notes that name no schema. A value of one of the root's outputs always has a note, if only `none`, so one without
 * any was stored by an earlier release. `param` is followed by the param's name.
 */
const MARKS = { none: 'none', unrecorded: 'unrecorded', param: 'param ' } as const

/** The input of an output's schema is kept only if it takes no more than one in this many of the store's `maxBytes`. */
const INPUT_SHARE = 16

/** A note as it is stored, with what the schema was given if that is to be stored too. */
export interface PrintedNote {
  readonly text: string
  readonly input?: unknown
}

type NotedValue = Pick<Slot, 'key' | 'value'> & Partial<Pick<Slot, 'parses'>>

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
  private readonly outputs: ReadonlyMap<string, Declaration>
  private readonly texts = new WeakMap<Parse, [text: string, given: Note[1]]>()
  private readonly lightInputs = new WeakMap<Parse, boolean>()

  static of(root: InteractorNode): ParseNotes {
    const notes = ParseNotes.ofRoots.get(root) ?? new ParseNotes(root)
    ParseNotes.ofRoots.set(root, notes)
    return notes
  }

  private constructor(root: InteractorNode) {
    const mayDependOnNotes = planOf(root).outputs.filter(({ schema, optional }) => schema || optional)
    this.outputs = new Map(mayDependOnNotes.map((output) => [output.key, output]))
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

  /** It leaves out a schema that is not in the flow, such as a stand-in's. */
  print(slot: NotedValue, storage: KeyStorage): PrintedNote[] {
    const printed = slot.parses?.flatMap((note) => this.printOne(slot, note, storage) ?? []) ?? []
    return printed.length === 0 && this.isAlwaysNoted(slot) ? [{ text: MARKS.none }] : printed
  }

  read(key: string, value: unknown, printed: readonly PrintedNote[]): Parses {
    if (printed.length === 0) return this.isAlwaysNoted({ key, value }) ? [UNRECORDED] : undefined
    const notes = printed.flatMap((note) => this.readOne(note, value) ?? [])
    return notes.length > 0 ? notes : undefined
  }

  private isAlwaysNoted({ key, value }: NotedValue): boolean {
    return value !== ABSENT && this.outputs.has(key)
  }

  private printOne({ key, value }: NotedValue, parse: Parse, storage: KeyStorage): PrintedNote | undefined {
    const { schema, input, among } = parse
    if (isMark(parse)) return { text: isParamMark(parse) ? `${MARKS.param}${input}` : MARKS.unrecorded }
    const name = this.names.get(schema)
    if (!name) return undefined
    const [text, given] = this.texts.get(parse) ?? printParse(name, parse, value)
    this.texts.set(parse, [text, given])
    if (given !== GIVEN.other || input === undefined) return { text }
    // A key's codec may be there to keep a secret out of the store, and is written for the parsed value.
    const hasCodec = storage.serializer.byKey(key, input) !== input
    if (hasCodec) return { text }
    // From its input, `output` can be parsed by the schema of a later deployment.
    const isOfOutput = !among && this.outputs.get(key)?.schema === schema
    const needsInput = isOfOutput ? this.hasLightInput(parse, storage) : among && this.repeated.has(schema)
    return needsInput ? { text, input } : { text }
  }

  /** Only `output` needs such an input, so it must cost the run neither its room nor a call of a codec. */
  private hasLightInput(parse: Parse, storage: KeyStorage): boolean {
    const isLight = this.lightInputs.get(parse) ?? isLightData(parse.input, storage)
    this.lightInputs.set(parse, isLight)
    return isLight
  }

  /** Gives `undefined` if a deployment has taken the schema away. */
  private readOne({ text, input }: PrintedNote, value: unknown): Parse | undefined {
    if (text === MARKS.none) return undefined
    if (text === MARKS.unrecorded) return UNRECORDED
    if (text.startsWith(MARKS.param)) return paramMark(text.slice(MARKS.param.length))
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

function printParse(name: Name, parse: Parse, value: unknown): [text: string, given: Note[1]] {
  const given = givenTo(parse, value)
  const note: Note = parse.among ? [name, given, withCodes(parse.among)] : [name, given]
  return [JSON.stringify(note, (_, part) => (typeof part === 'symbol' ? String(part) : part)), given]
}

function isLightData(input: unknown, storage: KeyStorage): boolean {
  if (isObject(input) && holdsInstance(input, (object) => object instanceof Date)) return false
  try {
    storage.checkSize('An input', INPUT_SHARE * JSON.stringify(input, measurable).length)
    return true
  } catch {
    return false
  }
}

/** For the kinds of data that JSON has no form of. */
function measurable(_: string, part: unknown): unknown {
  if (part instanceof Map || part instanceof Set) return [...part]
  return typeof part === 'bigint' ? String(part) : part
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
