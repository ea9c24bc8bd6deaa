import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { installed } from './tools.js'

/** Bundling for a browser fails on any `node:` import. */
async function packagesIn(contents) {
  const stdin = { contents, resolveDir: installed.bare }
  const { metafile, warnings } = await build({
    stdin,
    bundle: true,
    format: 'esm',
    platform: 'browser',
    write: false,
    metafile: true,
  })
  expect(warnings).toEqual([])
  return [
    ...new Set(Object.keys(metafile.inputs).flatMap((path) => /.*node_modules\/([^/]+)/.exec(path)?.[1] ?? [])),
  ].sort()
}

test('the root entry needs no node: module, and no package but immer and nanoid', async () => {
  expect(await packagesIn("export * from 'ni-flow'")).toEqual(['immer', 'nanoid', 'ni-flow'])
})

test('devalue comes in with a store', async () => {
  expect(await packagesIn("export * from 'ni-flow/durable'")).toContain('devalue')
})

test('the schema entry is for a browser too, and the root entry has none of it', async () => {
  expect(await packagesIn("export * from 'ni-flow/schema'")).toEqual(['immer', 'nanoid', 'ni-flow'])
  const bundled = async (entry) => {
    const stdin = { contents: `export * from '${entry}'`, resolveDir: installed.bare }
    return (await build({ stdin, bundle: true, format: 'esm', write: false })).outputFiles[0].text
  }
  const marks = ['SchemaDocument', 'function admit(', 'function reasonsIn(']
  const [schema, root] = await Promise.all(['ni-flow/schema', 'ni-flow'].map(bundled))
  expect(marks.filter((mark) => schema.includes(mark) && !root.includes(mark))).toEqual(marks)
})
