import { parseArgs } from 'node:util'
import { type Command, misuse } from './command.js'
import { escaped } from './escapes.js'
import { graph } from './graph.js'
import { create } from './new.js'
import { withoutPasswords } from './passwords.js'
import { routes } from './routes.js'
import { list, prune, settle, show } from './runs.js'
import { table } from './table.js'

const COMMANDS: Readonly<Record<string, Command>> = {
  new: create,
  routes,
  graph,
  'runs list': list,
  'runs show': show,
  'runs settle': settle,
  'runs prune': prune,
}

/** Returns the exit code, and the text for stdout if that is 0 or else for stderr. */
export async function runCommand(argv: readonly string[]): Promise<{ code: number; text: string }> {
  try {
    return { code: 0, text: escaped(await dispatch(argv)) }
  } catch (error) {
    const { code, message = String(error) } = Object(error)
    const isMisuse = code === 'bad_command' || String(code).startsWith('ERR_PARSE_ARGS')
    return {
      code: isMisuse ? 2 : 1,
      text: escaped(withoutPasswords(`ni-flow: ${message}${isMisuse ? '\nSee ni-flow --help.' : ''}`)),
    }
  }
}

function dispatch(argv: readonly string[]): string | Promise<string> {
  const name = Object.keys(COMMANDS).find((known) => known.split(' ').every((word, index) => argv[index] === word))
  if (argv.includes('--help') || argv.includes('-h')) return name ? helpOf(name) : help()
  if (!name) return misuse(`give one of these commands: ${Object.keys(COMMANDS).join(', ')}.`)
  const { takes, flags, run } = COMMANDS[name] as Command
  const types = Object.entries(flags).map(([flag, [, value]]) => [flag, { type: value ? 'string' : 'boolean' }])
  const { positionals, values } = parseArgs({
    args: argv.slice(name.split(' ').length),
    options: Object.fromEntries(types),
    allowPositionals: true,
  })
  if (positionals.length !== takes.length) misuse(`the usage is: ${usageOf(name)}`)
  return run(positionals, values as Record<string, string | boolean>)
}

function usageOf(name: string): string {
  return ['ni-flow', name, ...(COMMANDS[name] as Command).takes.map((argument) => `<${argument}>`)].join(' ')
}

function help(): string {
  const rows = Object.entries(COMMANDS).map(([name, { summary }]) => [usageOf(name), summary])
  return `${table(rows)}\n\nAdd --help to a command for its options.`
}

function helpOf(name: string): string {
  const { summary, flags } = COMMANDS[name] as Command
  const rows = Object.entries(flags).map(([flag, [text, value]]) => [`--${flag}${value ? ` <${value}>` : ''}`, text])
  return [usageOf(name), summary, table(rows, '  ')].filter(Boolean).join('\n\n')
}
