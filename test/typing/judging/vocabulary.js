import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'

/** What comes before the options, for each verb that has any. */
const step = () => {}
const ARGUMENTS = new Map([
  ['then', [step]],
  ['isolate', [step]],
  ['branch', [step]],
  ['switch', [step, {}]],
  ['parallel', [[]]],
  ['each', ['key', step]],
  ['repeat', [step]],
  ['around', [step, step]],
  ['transaction', ['db', step]],
  ['afterSuccess', [step]],
  ['async', [step]],
  ['waitFor', ['signal']],
  ['sleep', [1]],
  ['checkpoint', []],
  ['handoffTo', ['partner']],
  ['failure', [step]],
  ['failureOf', ['name', step]],
])

/** The verbs and options that the package itself knows, so that a new one is missed until the generator writes it. */
export async function vocabularyOf(library) {
  const { Interactor } = await import(pathToFileURL(join(resolve(library), 'dist/index.js')))
  const chain = Interactor.action()
  const verbs = Object.getOwnPropertyNames(Object.getPrototypeOf(chain)).map((verb) => `.${verb}`)
  return new Set([...verbs, ...[...ARGUMENTS].flatMap(([verb, args]) => optionsOf(chain, verb, args))])
}

/** The refusal of an unknown option lists the known ones. */
function optionsOf(chain, verb, args) {
  try {
    chain[verb](...args, { unknown: true })
  } catch (error) {
    const listed = /Use one of: (.*)\.$/.exec(error.message)
    if (!listed) throw error
    return listed[1].split(', ')
  }
  throw new Error(`.${verb}() took an unknown option.`)
}
