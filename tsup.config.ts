import { execFileSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { basename } from 'node:path'
import { defineConfig, type Options } from 'tsup'

const ENTRIES = [
  'durable',
  'stores/sqlite',
  'stores/postgres',
  'bullmq',
  'dispatch',
  'http',
  'inspect',
  'otel',
  'schema',
  'testing',
]

/** The optional peers that are imported statically. The database drivers are loaded when a store is made. */
const PEERS = /^(@opentelemetry\/api|bullmq|hono(\/.*)?)$/

type Plugin = NonNullable<Options['esbuildPlugins']>[number]

/**
 * In CommonJS, each static import of a peer becomes a load that names the command to run. An ES module could do so only
 * with top-level await, which many bundlers refuse, so there the runtime's own error names the package.
 */
const explainMissingPeers: Plugin = {
  name: 'peers',
  setup(build) {
    build.onResolve({ filter: PEERS }, ({ path, namespace }) =>
      namespace === 'peer' ? { path, external: true } : { path, namespace: 'peer' },
    )
    build.onLoad({ filter: PEERS, namespace: 'peer' }, async ({ path }) => ({
      resolveDir: 'src/shared',
      contents: `
        import { explainMissing } from './peers.ts'
        let peer
        try { peer = require('${path}') }
        catch (error) { explainMissing('${path.match(/^(@[^/]+\/)?[^/]+/)?.[0]}', error) }
        export const { ${Object.keys(await import(path)).filter((name) => /^(?!default$)[a-z]\w*$/i.test(name))} } = peer`,
    }))
  },
}

/** The ES modules reach the files that must stay CommonJS through `imports` in package.json. */
const keepCommonJs: Plugin = {
  name: 'common-js',
  setup: (build) =>
    build.onResolve({ filter: /\/common-js\// }, ({ path }) => ({ path: `#${basename(path, '.js')}`, external: true })),
}

/** tsup would compile the source again for each folder and format, which takes minutes. It joins finished files quickly. */
const DECLARED = 'dist/declared'
const FLAGS = ['--noEmit', 'false', '--noCheck', '--declaration', '--emitDeclarationOnly', '--outDir', DECLARED]
rmSync('dist', { recursive: true, force: true })
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...FLAGS], { stdio: 'inherit' })
process.once('exit', () => rmSync(DECLARED, { recursive: true, force: true }))

function typesOf(entries: Record<string, string>): Options {
  const entry = Object.fromEntries(Object.keys(entries).map((name) => [name, `${DECLARED}/${name}.d.ts`]))
  return { entry, format: ['esm', 'cjs'], dts: { only: true } }
}

const root = { index: 'src/index.ts' }
const others = Object.fromEntries(ENTRIES.map((name) => [`${name}/index`, `src/${name}/index.ts`]))
const commonJs = Object.fromEntries(
  ['loader', 'pg'].map((name) => [`stores/common-js/${name}`, `src/stores/common-js/${name}.ts`]),
)
const code = { entry: { ...root, ...others }, target: 'es2022', removeNodeProtocol: false }

export default defineConfig([
  {
    ...code,
    entry: { ...code.entry, 'cli/main': 'src/cli/main.ts' },
    format: 'esm',
    esbuildPlugins: [keepCommonJs],
  },
  {
    // Each entry has its own copy of what it needs. The copies share their symbols, as the two formats do.
    ...code,
    entry: { ...code.entry, ...commonJs },
    format: 'cjs',
    // These are ES modules, which Jest and Node before 20.19 cannot require. nanoid's browser build needs no `node:`.
    noExternal: [PEERS, 'nanoid', 'devalue'],
    define: { 'import.meta.url': 'undefined' },
    esbuildPlugins: [explainMissingPeers],
    esbuildOptions: (options) => {
      options.conditions = ['browser']
    },
    banner: {
      js: '/*! May include code from nanoid (© Andrey Sitnik) and devalue (© its contributors), both under the MIT licence */',
    },
  },
  // The root's types stand alone. In a shared chunk, a project that emits declarations could not name them.
  ...[root, others].map(typesOf),
])
