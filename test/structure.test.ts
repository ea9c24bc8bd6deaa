// The rules of docs/architecture.md that the linter cannot hold.
import { dirname, relative } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'

/** Types that really are recursive. The linter still forbids a circle of values there. */
const RECURSIVE_TYPES = ['tree', 'interpreter/state', 'dsl/types']

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile)
const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd())
const program = ts.createProgram(fileNames, options)
const checker = program.getTypeChecker()
const nameOf = (node) => relative('src', node.getSourceFile().fileName).replaceAll('\\', '/')
const files = fileNames.map((name) => program.getSourceFile(name))
const outsiders = files.filter((file) => !/^(interpreter\/|index\.ts)/.test(nameOf(file)))

function find(root, isWanted, found = []) {
  if (isWanted(root)) found.push(root)
  root.forEachChild((child) => void find(child, isWanted, found))
  return found
}

function importsOf(file) {
  const paths = find(file, (node) => ts.isStringLiteral(node) && /^\.\.?\/.*\.js$/.test(node.text))
  return paths.flatMap((path) => checker.getSymbolAtLocation(path)?.declarations.map(nameOf) ?? [])
}

function circlesIn(imports) {
  const reach = (start) => {
    const reached = new Set(imports.get(start))
    for (const name of reached) for (const next of imports.get(name)) reached.add(next)
    return reached
  }
  const reached = new Map([...imports.keys()].map((name) => [name, reach(name)]))
  const circles = [...reached].map(([name, all]) => [...all].filter((other) => reached.get(other).has(name)).sort())
  return [...new Map(circles.filter(({ length }) => length > 0).map((circle) => [String(circle), circle])).values()]
}

test('imports, those of types too, go in a circle only within a folder of recursive types', () => {
  const circles = circlesIn(new Map(files.map((file) => [nameOf(file), importsOf(file)])))
  const folders = circles.map((circle) => [...new Set(circle.map((name) => dirname(name)))].join(' with '))
  expect([...new Set(folders)].sort(), circles.join('\n')).toEqual(RECURSIVE_TYPES.toSorted())
})

test('each layer reaches the interpreter through its own port', () => {
  const ports = outsiders.flatMap((file) => {
    const layer = /^(dsl|durable)\//.exec(nameOf(file))?.[1] ?? 'fronts'
    return importsOf(file).flatMap((name) => (name.startsWith('interpreter/') ? `${layer} > ${name}` : []))
  })
  expect(new Set(ports)).toEqual(
    new Set(['dsl', 'durable', 'fronts'].map((to) => `${to} > interpreter/ports/${to}.ts`)),
  )
})

/** The objects whose fields a file sets. */
function changedIn(file) {
  const isAssignment = ({ operatorToken }) =>
    operatorToken?.kind >= ts.SyntaxKind.FirstAssignment && operatorToken.kind <= ts.SyntaxKind.LastAssignment
  const isStep = ({ operator }) => [ts.SyntaxKind.PlusPlusToken, ts.SyntaxKind.MinusMinusToken].includes(operator)
  const fields = find(file, (node) => isAssignment(node) || isStep(node)).map((node) => node.left ?? node.operand)
  const merges = find(file, (node) => ts.isCallExpression(node) && node.expression.getText() === 'Object.assign')
  return [...fields.flatMap((field) => field.expression ?? []), ...merges.map((call) => call.arguments[0])]
}

test('only the interpreter sets the fields of a run', () => {
  const isOfRun = (object) =>
    checker
      .getTypeAtLocation(object)
      .getNonNullableType()
      .getSymbol()
      ?.declarations?.some((declaration) => /^interpreter\/(state|calling|result)\//.test(nameOf(declaration)))
  const setters = files.filter((file) => changedIn(file).some(isOfRun))
  expect(setters.map(nameOf)).toContain('interpreter/resuming/scopes.ts')
  expect(setters.filter((file) => outsiders.includes(file)).map(nameOf)).toEqual([])
})

const durable = files.filter((file) => nameOf(file).startsWith('durable/'))

/** Whether an expression makes a row, a change to one, or a mailbox: as a literal of that type, or as a changed copy. */
function buildsRow(node) {
  const isRow = (type) => {
    const symbol = type?.getNonNullableType().getSymbol()
    const isNamedSo = ['Row', 'StoredRow', 'Change', 'RowEdit', 'Mailbox'].includes(symbol?.name)
    return isNamedSo && nameOf(symbol.declarations[0]).startsWith('durable/')
  }
  if (ts.isSpreadAssignment(node)) return isRow(checker.getTypeAtLocation(node.expression))
  if (ts.isObjectLiteralExpression(node))
    return isRow(checker.getContextualType(node)) || node.properties.some(({ name }) => name?.text === 'wakeAt')
  if (!ts.isCallExpression(node)) return false
  const callee = node.expression.getText()
  return callee === 'printMailbox' || (callee === 'extended' && isRow(checker.getTypeAtLocation(node.arguments[0])))
}

test('only durable/rows builds a row, and it awaits nothing', () => {
  // The format has the empty mailbox, and the other two are backends.
  const exempt = ['durable/format/row.ts', 'durable/store/memory.ts', 'durable/store/wake-times.ts']
  const builders = durable.filter((file) => find(file, buildsRow).length > 0).map(nameOf)
  const folders = builders.filter((name) => !exempt.includes(name)).map((name) => dirname(name))
  expect(new Set(folders), builders.join('\n')).toEqual(new Set(['durable/rows']))

  const rows = durable.filter((file) => dirname(nameOf(file)) === 'durable/rows')
  const isAsync = ({ kind }) => kind === ts.SyntaxKind.AsyncKeyword
  expect(rows.filter((file) => find(file, isAsync).length > 0).map(nameOf)).toEqual([])
})

test('only durable/running/problems says that a step is in doubt', () => {
  const isMention = (node) => ts.isIdentifier(node) && node.text === 'isUncertain'
  expect(durable.filter((file) => find(file, isMention).length > 0).map(nameOf)).toEqual([
    'durable/format/entries.ts',
    'durable/running/problems/doubts.ts',
    'durable/running/problems/lists.ts',
    'durable/running/problems/settled-journal.ts',
    'durable/running/problems/unused-answers.ts',
  ])
})
