import { readFileSync, writeFileSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { runCommand } from '../../src/cli/program.js'
import { createApp } from '../../src/http/index.js'
import { parseRoutes } from '../../src/http/routes/parser.js'
import { scratchFile } from '../support/stores.js'

const text = readFileSync('test/http/shops.routes', 'utf8')
const meaningOf = (source) => JSON.stringify(parseRoutes(source), (key, value) => (key === 'spot' ? undefined : value))

test('`ni-flow routes` prints the table, and a mistake with exit code 1', async () => {
  expect((await runCommand(['routes', 'test/http/shops.routes'])).text).toMatchInlineSnapshot(`
    "METHOD  PATH                    ACTIONS                                                                                 VIEW          STATUS
    GET     /                       welcome                                                                                 -             200
    GET     /shops                  load_account -> list_shops -> write_audit                                               shops         200
    DELETE  /shops/$shop_id         load_account -> load_shop -> close_shop -> write_audit                                  -             204
    POST    /shops/$shop_id/orders  load_account -> load_shop => save_order => reserve_stock =* email_owner -> write_audit  orders/plain  201
    PUT     /café/注文/$番号            -                                                                                       shops         200
    :catch  -                       handle_errors                                                                           -             500"
  `)
  const file = scratchFile('bad.routes')
  writeFileSync(file, ':receive\n  FETCH -> a')
  expect(await runCommand(['routes', file])).toEqual({ code: 1, text: expect.stringContaining('line 2, column 3') })
})

const everyOther = (source, change) =>
  source
    .split('\n')
    .map((line, index) => (index % 2 ? change(line) : line))
    .join('\n')
const utf16 = (source) => Buffer.from(source, 'utf16le')

test.each([
  ['tabs', text.replaceAll('    ', '\t')],
  [
    'two spaces, and tabs on every other line',
    everyOther(text.replaceAll('    ', '  '), (line) =>
      line.replace(/^ +/, (indent) => '\t'.repeat(indent.length / 2)),
    ),
  ],
  ['two spaces, of which an editor made each eight a tab', text.replaceAll('    ', '  ').replace(/^ {8}/gm, '\t')],
  ['four spaces, and tabs on every other line', everyOther(text, (line) => line.replaceAll('    ', '\t'))],
  ['`=> :respond`', text.replaceAll('-> :respond', '=> :respond')],
  ['one space', text.replaceAll('    ', ' ')],
  ['three spaces', text.replaceAll('    ', '   ')],
  ['no-break spaces', text.replaceAll(' ', '\u00a0')],
  ['all of it indented', text.replace(/^/gm, '      ')],
  ['CRLF', text.replaceAll('\n', '\r\n')],
  ['CR', text.replaceAll('\n', '\r')],
  ['a byte-order mark', `\ufeff${text}`],
  ['UTF-8 bytes with a mark', Buffer.from(`\ufeff${text}`)],
  ['UTF-16LE', utf16(`\ufeff${text}`)],
  ['UTF-16BE', utf16(`\ufeff${text}`).swap16()],
  ['UTF-16LE with no mark', utf16(text)],
  ['UTF-16BE with no mark', utf16(text).swap16()],
  ['blank lines and trailing spaces', text.replaceAll('\n', ' \t\n\n  \n')],
  ['no final newline', text.trimEnd()],
  ['lower-case verbs', text.replace(/GET|POST|PUT|DELETE/g, (verb) => verb.toLowerCase())],
  ['no spaces around arrows', text.replace(/ ?(->|=>|=\*|<-) ?/g, '$1')],
  ['no arrows after paths, and trailing slashes', text.replace(/(shops|orders) ->$/gm, '$1/')],
  ['decomposed accents', text.normalize('NFD')],
])('a file with %s gives the same routes', (_, source) => {
  expect(meaningOf(source)).toBe(meaningOf(text))
})

test('UTF-16 that was read as UTF-8 is recovered if it is ASCII; other wrong encodings are refused', () => {
  const ascii = ':receive\r\n  GET -> a\r\n'
  expect(meaningOf(utf16(`\ufeff${ascii}`).toString())).toBe(meaningOf(ascii))
  expect(() => parseRoutes(utf16(`\ufeff${text}`).toString())).toThrow('pass its bytes')
  expect(() => parseRoutes(Buffer.from(':receive\n  /café\n    GET -> a', 'latin1'))).toThrow(
    'line 2, column 7: expected UTF-8',
  )
})

test.each([
  ['', 'line 1, column 1: expected a route'],
  ['GET -> a', 'line 1, column 1: expected `:receive` or `:catch`'],
  [':receive\nGET -> a', 'line 2, column 1: expected `:receive` or `:catch`, with the routes indented'],
  [':receive\n  GOT -> a', 'line 2, column 3: expected a verb'],
  [':receive\n  GET a', 'line 2, column 7: expected `->`, `=>` or `=*`, and found `a`'],
  [
    ':receive\n  GET ->',
    'line 2, column 9: expected the name of an action, or `:respond`, and found the end of the line',
  ],
  [':receive\n  GET =* :respond', 'line 2, column 10: expected the name of an action, and'],
  [':receive\n  :before -> :respond', 'line 2, column 14: expected the name of an action, and'],
  [':receive\n  GET => a => a', 'line 2, column 15: expected another action'],
  [':receive\n  GET -> :respond =99', 'line 2, column 20: expected a status'],
  [':receive\n  GET -> :respond -> a', 'line 2, column 19: expected `<- view`, `=status` or the end'],
  [':receive\n  GET -> a\n    PUT -> a', 'line 3, column 5: expected the indentation'],
  [':receive\n    /a\n  GET -> a', 'line 3, column 3: expected the indentation'],
  [':receive\n  /a\n    :before -> guard\n\t/b\n\t\tGET -> a', 'line 4, column 2: expected the indentation'],
  // With tabs of two, /b is beside /a. With tabs of four it is inside, and behind the guard.
  [':receive\n  /a\n    :before -> guard\n\t/b\n\t  GET -> a', 'line 4, column 2: expected the indentation'],
  [':receive\n  /🚚/:id', 'line 2, column 6: expected a plain path, with a parameter written as `$name`'],
  [':receive\n  /a/*', 'line 2, column 6: expected a plain path'],
  [':receive\n  /a/..', 'line 2, column 6: expected a name'],
  [':receive\n  /a -> GET -> b', 'line 2, column 9: expected the end of the line; verbs go on indented lines'],
  [':receive\n  $id/$id', 'line 2, column 7: expected another name'],
  ...['body', 'errors', '__proto__', 'httpStatus', 'a_result'].map((name) => [
    `:receive\n  $${name}`,
    `\`${name}\` is taken`,
  ]),
  [
    ':receive\n  $a\n    GET -> a\n  $b\n    get -> a',
    'line 5, column 5: expected a new route, and GET /$b is on line 3 already',
  ],
  [':catch -> a\n:catch -> a', 'line 2, column 1: expected `:receive`, as there is a `:catch` already'],
])('the mistake in %j is located', (source, message) => {
  expect(() => parseRoutes(source)).toThrow(message)
})

test('any text or bytes either make an app or give a located error', () => {
  const token = fc.constantFrom(
    ...':receive :catch :before :respond GET put -> => =* <- =201 a . / /a $a $ # é 🚚 + @ ('.split(' '),
    ' ',
    '\t',
    '\n',
    '\n  ',
    '\n    ',
    '\0',
  )
  const junk = fc.oneof(
    fc.array(token, { maxLength: 4 }).map((tokens) => tokens.join('')),
    fc.string({ unit: 'binary', maxLength: 3 }),
  )
  const edits = fc.array(fc.tuple(fc.nat(text.length), fc.nat(6), junk), { minLength: 1, maxLength: 3 })
  const edited = edits.map((some) =>
    some.reduce((source, [at, cut, added]) => source.slice(0, at) + added + source.slice(at + cut), text),
  )
  const anything = new Proxy({}, { get: () => () => {}, getOwnPropertyDescriptor: () => ({ configurable: true }) })
  const counts = { made: 0, refused: 0 }
  const property = fc.property(
    fc.oneof({ weight: 6, arbitrary: edited }, fc.string({ unit: 'binary' }), fc.uint8Array()),
    (routes) => {
      try {
        createApp({ routes, actions: anything, views: anything }).router.match('GET', '/')
        counts.made++
      } catch (error) {
        expect(error.message).toMatch(/^Routes, line [1-9]\d*, column [1-9]\d*: expected /)
        counts.refused++
      }
    },
  )
  fc.assert(property, { seed: 1618, numRuns: 4000 })
  expect(Math.min(counts.made, counts.refused)).toBeGreaterThan(200)
})
