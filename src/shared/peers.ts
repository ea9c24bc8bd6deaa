import { UsageError } from './errors.js'

/** Turns the failure to load an optional peer into advice. Any other error is thrown as it is. */
export function explainMissing(name: string, error: unknown): never {
  const { code, message } = Object(error)
  // The second is what esbuild leaves in an ES module for a package that it did not find.
  const isMissing = /MODULE_NOT_FOUND$/.test(code) || /^Dynamic require|^require is not defined/.test(message)
  if (!isMissing || (code && !String(message).includes(`'${name}`))) throw error
  const advice = `This part of ni-flow needs the package ${name}. Install it: npm install ${name}`
  throw new UsageError('missing_peer', advice, { cause: error })
}
