/** The files of a new project, by path. */
export function starter(name: string, version: string): Record<string, string> {
  const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`
  return {
    'package.json': json({
      name:
        name
          .toLowerCase()
          .replace(/[^a-z0-9-]+/g, '-')
          .replace(/^-+|-+$/g, '') || 'app',
      private: true,
      type: 'module',
      scripts: { start: 'tsx src/main.ts', test: 'tsc && tsx --test test/app.test.ts' },
      dependencies: { '@hono/node-server': '^2.1.0', hono: '^4.13.0', 'ni-flow': `^${version}`, tsx: '^4.20.0' },
      devDependencies: { '@types/node': '^20.0.0', typescript: '~5.9.0' },
    }),
    'tsconfig.json': json({
      compilerOptions: {
        strict: true,
        target: 'ES2022',
        module: 'NodeNext',
        types: ['node'],
        noEmit: true,
        skipLibCheck: true,
      },
    }),
    '.gitignore': 'node_modules\n',
    'README.md': `Run \`npm install\`, then \`npm start\` or \`npm test\`. \`PORT\` and \`HOST\` say where it listens.

The routes are in \`app.routes\`, and \`src/app.ts\` gives their names a meaning.
`,
    'app.routes': `:receive
    . ->
        GET -> welcome -> :respond <- welcome
`,
    'src/welcome.ts': `import { Interactor, type } from 'ni-flow'

const App = Interactor.configure({ strict: true })

export class Welcome extends App.provide('message', type<string>()) {
  perform() {
    this.context.message = ${JSON.stringify(`Welcome to ${name}!`)}
  }
}
`,
    'src/app.ts': `import { readFileSync } from 'node:fs'
import { createApp } from 'ni-flow/http'
import { Welcome } from './welcome.js'

export const app = createApp({
  routes: readFileSync(new URL('../app.routes', import.meta.url)),
  actions: { welcome: Welcome },
  views: { welcome: ({ message }) => ({ message }) },
})
`,
    'src/main.ts': `import { serve } from '@hono/node-server'
import { app } from './app.js'

const hostname = process.env.HOST ?? '127.0.0.1'

serve({ fetch: app.fetch, hostname, port: Number(process.env.PORT ?? 3000) }, ({ port }) => {
  console.log(\`Listening on http://\${hostname}:\${port}\`)
})
`,
    'test/app.test.ts': `import assert from 'node:assert/strict'
import { test } from 'node:test'
import { app } from '../src/app.js'

test('GET / welcomes', async () => {
  const response = await app.request('/')
  assert.deepEqual(await response.json(), { message: ${JSON.stringify(`Welcome to ${name}!`)} })
})
`,
  }
}
