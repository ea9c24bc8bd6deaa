import { interactorOf } from '../dsl/actions.js'
import { SETTINGS } from '../dsl/settings.js'
import type { Configuration } from '../dsl/types/configuration.js'
import { checkOptions, NAME, RECORD } from '../shared/options.js'
import { isConstructor, isRecord } from '../shared/values.js'
import { type Complain, isLongAction } from './actions.js'
import { fromCallback, fromCallbackObserver } from './callbacks.js'
import { buildDispatcher, type PlainConfig } from './dispatcher.js'
import { Problems } from './problems.js'
import type { Dispatcher } from './types.js'

/** By a name that bundlers cannot follow, so that the rest of the dispatcher still builds for a browser. */
const load = (specifier: string): Promise<Record<string, unknown>> =>
  import(/* webpackIgnore: true */ /* @vite-ignore */ specifier)

/**
 * Makes a dispatcher from plain data, as parsed from JSON or YAML. Each string in `actions` and `global` is a module:
 * `./find-user.js` for its default export, or `./users.js#find`. It rejects with a list of every bad entry.
 *
 * @example
 * const start = (json: string) => loadDispatcher(JSON.parse(json), { basePath: './use-cases' })
 */
export async function loadDispatcher(
  config: unknown,
  options: Omit<Configuration<object>, 'save'> & {
    /** The folder that the paths start from. The default is the working one. */ readonly basePath?:
      | string
      | URL
      | undefined
  } = {},
): Promise<Dispatcher> {
  checkOptions('loadDispatcher()', { config: config ?? null }, { config: RECORD })
  checkOptions('loadDispatcher()', options, {
    basePath: { expected: 'a path or a file URL', test: (value) => NAME.test(value) || value instanceof URL },
    ...SETTINGS,
  })
  const { basePath = '.', ...settings } = options
  const problems = new Problems('The configuration of the dispatcher')
  const resolve = resolver(await importerAt(basePath), problems.complain)
  const { actions, global } = config as PlainConfig
  const loaded = { actions: await resolve(actions, 'actions'), global: await resolve(global, 'global') }
  return buildDispatcher({ ...(config as object), ...settings, ...loaded } as PlainConfig, problems) as Dispatcher
}

/** A path is tried in the folder first, with or without its ending, and then as a package. */
async function importerAt(basePath: string | URL): Promise<typeof load> {
  const { createRequire } = (await load('node:module')) as unknown as typeof import('node:module')
  const { fileURLToPath, pathToFileURL } = (await load('node:url')) as unknown as typeof import('node:url')
  const folder = String(basePath).startsWith('file:') ? fileURLToPath(basePath) : String(basePath)
  const require = createRequire(pathToFileURL(`${folder}/`))
  return (path) => {
    let file: string
    try {
      file = require.resolve(`./${path}`)
    } catch {
      file = require.resolve(path)
    }
    return load(pathToFileURL(file).href)
  }
}

/** Data cannot say `fromCallback`, so the number of a function's parameters does. */
function byStyle(found: unknown, path: string): unknown {
  if (typeof found !== 'function' || isConstructor(found) || interactorOf(found)) return found
  if (found.length === 4 && /\.observer(\[\d+\])?$/.test(path)) return fromCallbackObserver(found as never)
  return found.length === 3 ? fromCallback(found as never) : found
}

function resolver(importer: typeof load, complain: Complain): (given: unknown, path: string) => Promise<unknown> {
  async function exported(specifier: string, path: string): Promise<unknown> {
    const [, file = '', name = 'default'] = /^(.*?)(?:(?<=.)#([^#]+))?$/s.exec(specifier) ?? []
    try {
      const module = await importer(file)
      // A CommonJS module's exports sit under `default`, and those of a compiled ES module under that again.
      const found = [module[name], Object(module.default)[name]].find(
        (one) => typeof one === 'function' || isLongAction(one),
      )
      if (!found) complain(path, `is \`${specifier}\`, and that module has no function as its \`${name}\` export`)
      return found ? byStyle(found, path) : specifier
    } catch (error) {
      complain(
        path,
        `is \`${specifier}\`, which cannot be loaded: ${String(Object(error).message ?? error).split('\n')[0]}`,
      )
      return specifier
    }
  }

  return async function resolve(given, path): Promise<unknown> {
    if (typeof given === 'string') return exported(given, path)
    if (Array.isArray(given)) return Promise.all(given.map((one, index) => resolve(one, `${path}[${index}]`)))
    // YAML gives null for a key that is left empty.
    if (!isRecord(given)) return given ?? undefined
    const isLabel = (key: string): boolean => key === 'name' && path !== 'actions'
    const entries = Object.entries(given).map(async ([key, one]) => [
      key,
      isLabel(key) ? one : await resolve(one, `${path}.${key}`),
    ])
    return Object.fromEntries(await Promise.all(entries))
  }
}
