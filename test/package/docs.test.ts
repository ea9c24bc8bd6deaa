import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { newDatabase } from '../support/postgres.js'
import { blocksOf, compile, node, promisedOutput } from './tools.js'

const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending) && !name.includes('node_modules'))
    .map((name) => join(folder, name))

const pages = ['README.md', ...filesIn('docs', '.md')]
const sources = filesIn('src', '.ts').map((file) => readFileSync(file, 'utf8'))

/** The blocks of a page are one program, so that each can build on those above it. */
const programs = Object.fromEntries(
  pages.map((page) => [`${page}.ts`, blocksOf(page).join('\n')]).filter(([, code]) => code),
)

describe('the examples in the docs', () => {
  let folder
  let database
  beforeAll(async () => {
    ;({ folder } = await compile(programs))
    database = await newDatabase()
  })

  test.each(Object.keys(programs))('%s prints what it says', async (name) => {
    const printed = await node([join('out', name.replace(/ts$/, 'js'))], {
      cwd: folder,
      env: { ...process.env, DATABASE_URL: database },
    })
    expect(printed).toBe(promisedOutput(programs[name]))
  })
})

test('every JSDoc example compiles and runs', async () => {
  const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(([, to]) => to.import)
  const exported = entries.map(([path, to]) => {
    const index = readFileSync(to.import.replace('./dist', 'src').replace(/js$/, 'ts'), 'utf8')
    const names = [...index.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap((match) => match[1].split(','))
    return [`ni-flow${path.slice(1)}`, names.map((name) => name.trim().replace(/^type /, '')).filter(Boolean)]
  })
  const examples = sources.flatMap((text) => [...text.matchAll(/^ \* @example\n([\s\S]*?)^ \*\//gm)])
  const files = examples.map(([, comment], index) => {
    const code = comment.replace(/^ \* ?/gm, '')
    const wanted = new Set(code.match(/\w+/g))
    const imports = exported.map(([entry, names]) => {
      return `import { ${names.filter((name) => wanted.delete(name))} } from '${entry}'\n`
    })
    return [`example-${index}.ts`, imports.join('') + code]
  })
  const all = files.map(([name]) => `await import('./${name.replace(/ts$/, 'js')}')\n`).join('')
  const { folder } = await compile({ ...Object.fromEntries(files), 'all.ts': `${all}export {}` })
  await node(['out/all.js'], { cwd: folder })

  for (const name of exported.flatMap(([, names]) => names)) {
    const documented = new RegExp(`@example\\n(?: \\*(?: .*)?\\n)+ \\*/\\nexport (?:async |declare )?\\w+ ${name}\\b`)
    expect(
      sources.some((text) => documented.test(text)),
      `${name} has no example`,
    ).toBe(true)
  }
})

test('every link to a file of the project leads to one', () => {
  const links = pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map((match) =>
      join(dirname(page), match[1]),
    ),
  )
  expect(links.length).toBeGreaterThan(0)
  expect(links.filter((link) => !existsSync(link))).toEqual([])
})

test('every error code is listed with its fix', () => {
  const made = /(?:Error|Refusal|refuse|super)\(\s*(?:site,\s*)?'([a-z]+_[a-z_]+)'/g
  const codes = new Set(sources.flatMap((text) => [...text.matchAll(made)].map((match) => match[1])))
  const page = readFileSync('docs/errors.md', 'utf8')
  expect(codes.size).toBeGreaterThan(10)
  expect([...codes].filter((code) => !page.includes(`\`${code}\``))).toEqual([])
})
