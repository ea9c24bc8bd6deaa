// Takes a value out of a schema's message, since it may be a secret, and leaves the rest as it was written.
import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Texts } from './texts.js'

/** Most libraries say how they printed the value, which holds in any language and after any transform. */
interface Reported extends StandardSchemaV1.Issue {
  readonly received?: unknown
  readonly actual?: unknown
  readonly expected?: unknown
}

/** Gives the message without the library's quote. `texts` are those of the value. */
type Unquote = (issue: Reported, texts: readonly string[]) => string

const HIDDEN = '…'

/** A shorter number may well be a count or a limit that the message names. */
const SHORTEST_SECRET = 4

/** A date has eight, and a phone number or a card number more. */
const DIGITS_OF_SECRET = 9

/** zod 4 quotes no value. zod 3 quotes one that is not in an enum. */
const zod: Unquote = ({ message, received }) =>
  received === undefined ? message : message.replaceAll(`'${String(received)}'`, `'${HIDDEN}'`)

const valibot: Unquote = ({ message, received, expected }) => {
  const tail = expected ? `${expected} but received ${received}` : `: Received ${received}`
  const cut = message.replaceAll(tail, () => String(expected || ''))
  return withoutPrinted(cut, received, expected)
}

/** The engine's own errors, from a morph such as `JSON.parse`, quote any part of what it was given. */
const arktype: Unquote = ({ message, actual, expected }) => {
  const cut = message.replace(/(must be .*?) \((?:was |(?:Syntax|Type|Range|URI)Error: ).*/s, '$1')
  return withoutPrinted(cut, actual, expected)
}

/** It puts a value between backticks, in its translations too. */
const yup: Unquote = ({ message }, texts) =>
  message
    .replace(/, but the final value was: `.*/s, '')
    .replace(/(The validated value was: | for value: )`.*`/s, `$1\`${HIDDEN}\``)
    .replace(/`.*`/s, (quote) => texts.reduce(withoutLiteral, quote))

/** Its wording is not known, so any text in quotes and any long number may be the value. */
const otherLibrary: Unquote = ({ message }, texts) =>
  texts.reduce(withoutLiteral, message).replace(/(?: but received |: Received | \(was ).*/is, '')

const LIBRARIES = new Map(Object.entries({ zod, valibot, arktype, yup }))

export function withoutValue(vendor: string, issue: StandardSchemaV1.Issue, texts: Texts): string {
  const longestFirst = texts.foundIn(issue.message)
  const unquote = LIBRARIES.get(vendor) ?? otherLibrary
  const message = unquote(issue, longestFirst)
  // A number that fails a limit is often the limit itself.
  return typeof texts.value === 'number' ? message : longestFirst.reduce(withoutSecret, message)
}

/** For a translation, or a message that was built from the library's own print. What the schema expects is no secret. */
function withoutPrinted(message: string, printed: unknown, expected: unknown): string {
  if (typeof printed !== 'string') return message
  const isExpected = typeof expected === 'string' && withoutWhole(expected, printed) !== expected
  if (isExpected) return message
  if (printed.startsWith('"')) return message.replaceAll(printed, `"${HIDDEN}"`)
  return isLongNumber(printed) ? withoutWhole(message, printed) : message
}

function withoutLiteral(message: string, text: string): string {
  if (isLongNumber(text)) return withoutWhole(message, text)
  return hideWhere(message, text, (before, after) => /["'`]$/.test(before) && /^\\?["'`]/.test(after))
}

/** An application's own message may be built from the value. Only what cannot be its wording is hidden there. */
function withoutSecret(message: string, text: string): string {
  if (looksSecret(text)) return withoutWhole(message, text)
  return hideWhere(message, text, (before, after) => /":"$|[[,]"$/.test(before) && /^"[,\]}]/.test(after))
}

/** A password, an address or a token has more than the letters of a word or the digits of an amount. */
function looksSecret(text: string): boolean {
  if (text.length < SHORTEST_SECRET) return false
  if (/\p{L}/u.test(text)) return /[^\p{L}\p{M} _'’.,/-]/u.test(text)
  return text.replace(/\D/g, '').length >= DIGITS_OF_SECRET
}

function isLongNumber(text: string): boolean {
  return text.length >= SHORTEST_SECRET && /^-?\d/.test(text)
}

/** Hides a text wherever it stands alone, so that the value 1000 leaves 10000 whole. */
function withoutWhole(message: string, text: string): string {
  return hideWhere(message, text, (before, after) => !/[a-z\d]$/i.test(before) && !/^[a-z\d]/i.test(after))
}

/** `isQuote` gets the few characters on each side of a place where the text stands. */
function hideWhere(message: string, text: string, isQuote: (before: string, after: string) => boolean): string {
  return message.replaceAll(text, (_, at: number) => {
    const end = at + text.length
    return isQuote(message.slice(Math.max(0, at - 3), at), message.slice(end, end + 2)) ? HIDDEN : text
  })
}
