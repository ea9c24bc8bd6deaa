import { join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { project } from './tools.js'

const SOURCE = `
import { Interactor, type } from 'ni-flow'
class Price extends Interactor.receive({ sku: type<string>() }).provide('total', type<number>()).provide('currency', type<string>()) {
  perform() {}
}
class Quote extends Interactor.receive('sku', type<string>()).failsWith('closed') {
  static perform = this.action(Price)
}
const method = await Price.perform({ sku: 'tea' })
const chain = await Quote.perform({ sku: 'tea' })
const direct = Quote.performSync({ sku: 'tea' })
const certain = await Quote.performOrThrow({ sku: 'tea' })
Quote.perform({ sku: 1 })
class Stock extends Interactor.receive('sku', type<string>()).dependsOn({ db: type<string>() }) {}
/* has its service */ Stock.perform({}, { env: { db: '' } })
`

const folder = project({ 'main.ts': SOURCE })
const file = join(folder, 'main.ts')
const service = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => true,
  getCompilationSettings: () => ({
    strict: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    types: [],
  }),
  getScriptFileNames: () => [file],
  getScriptVersion: () => '1',
  getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(ts.sys.readFile(name)),
  getCurrentDirectory: () => folder,
  getDefaultLibFileName: ts.getDefaultLibFilePath,
})

const text = (parts) => ts.displayPartsToString(parts).replace(/\s+/g, ' ')
const hover = (words) => text(service.getQuickInfoAtPosition(file, SOURCE.indexOf(words)).displayParts)
const INTERNALS = /State<|Spec<|Declared<|Known<|ObjectOf/

test.each(['method', 'chain', 'direct', 'certain'])(
  "the hover of the result `%s` is short, and has the user's keys",
  (name) => {
    const shown = hover(`${name} =`)
    expect(shown.length, shown).toBeLessThan(200)
    for (const key of ['sku: string', 'total: number', 'currency: string']) expect(shown).toContain(key)
    expect(shown).not.toMatch(INTERNALS)
  },
)

test.each(['Price.perform(', 'Quote.perform(', 'Quote.performSync('])('%s…) shows its params and options', (call) => {
  const shown = text(service.getQuickInfoAtPosition(file, SOURCE.indexOf(call) + call.length - 2).displayParts)
  expect(shown).toContain('sku: string')
  expect(shown).not.toMatch(INTERNALS)

  const { items, selectedItemIndex } = service.getSignatureHelpItems(file, SOURCE.indexOf(call) + call.length, {})
  const { parameters } = items[selectedItemIndex]
  expect(parameters.slice(0, 2).map(({ name }) => name)).toEqual(['params', 'options'])
  expect(text(parameters[0].displayParts)).toBe('params: { readonly sku: string; }')
})

const SECOND_MISTAKE = SOURCE.indexOf('has its service')

test('one wrong param gives one error, on that param', () => {
  const errors = service.getSemanticDiagnostics(file).filter(({ start }) => start < SECOND_MISTAKE)
  expect(errors.map(({ start, length, messageText }) => [SOURCE.substr(start, length), messageText])).toEqual([
    ['sku', "Type 'number' is not assignable to type 'string'."],
  ])
})

test('the first line of the error for a missing param names it, and not a service that the call has', () => {
  const errors = service.getSemanticDiagnostics(file).filter(({ start }) => start > SECOND_MISTAKE)
  const firstLines = errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n').split('\n')[0])
  expect(firstLines).toEqual([
    "Argument of type '{}' is not assignable to parameter of type '{ readonly sku: string; }'.",
  ])
})
