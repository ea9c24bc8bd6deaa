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
