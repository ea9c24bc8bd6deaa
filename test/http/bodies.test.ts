import { randomBytes } from 'node:crypto'
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { createApp } from '../../src/http/index.js'
import { chunked, served, typed } from './server.js'

const [JSON_TYPE, FORM, TEXT] = ['application/json', 'application/x-www-form-urlencoded', 'text/plain']
const MULTIPART = 'multipart/form-data; boundary=b'

const latin1 = (text) => Buffer.from(text, 'latin1')
const utf16 = (text) => Buffer.from(text, 'utf16le')
const marked = (text) => `\ufeff${text}`
const zoe = { name: 'Zoë' }
const document = JSON.stringify(zoe)

/** Headers and delimiters are Latin-1, so that a test can put any byte in them. */
function multipart(...parts) {
  const encoded = parts.flatMap(([headers, content]) => [
    latin1(`--b\r\n${headers}\r\n\r\n`),
    Buffer.from(content),
    latin1('\r\n'),
  ])
  return Buffer.concat([...encoded, latin1('--b--\r\n')])
}
const field = (name, more = '') => `Content-Disposition: form-data; name=${name}${more}`
const withType = (type) => field('"name"', `\r\nContent-Type: ${type}`)

async function plain(value) {
  if (value instanceof File)
    return { file: value.name, type: value.type, bytes: Buffer.from(await value.arrayBuffer()).toString('hex') }
  if (Array.isArray(value)) return Promise.all(value.map(plain))
  if (typeof value !== 'object') return value
  return Object.fromEntries(await Promise.all(Object.entries(value).map(async ([key, one]) => [key, await plain(one)])))
}
const views = { body: ({ body }) => plain(body) }

async function replyTo(init, options) {
  return (await served('POST -> :respond <- body', { views, ...options })).call('POST /', init)
}

test.each([
  ['JSON in Latin-1', `${JSON_TYPE}; charset=ISO-8859-1`, latin1(document), zoe],
  ['JSON in Windows-1252', `${JSON_TYPE};CHARSET="windows-1252"`, latin1('"\x80\x93"'), '€“'],
  ['JSON with a mark', JSON_TYPE, marked(document), zoe],
  ['JSON in UTF-16 with a mark', JSON_TYPE, utf16(marked(document)), zoe],
  ['JSON in UTF-16 with a mark, called UTF-8', `${JSON_TYPE}; charset=utf-8`, utf16(marked(document)), zoe],
  ['JSON in UTF-16LE with no mark', JSON_TYPE, utf16(document), zoe],
  ['JSON in UTF-16BE with no mark', `${JSON_TYPE}; charset=utf-16`, utf16(document).swap16(), zoe],
  ['JSON in UTF-8, called ASCII', `${JSON_TYPE}; charset=us-ascii`, document, zoe],
  ['JSON that has U+FFFD', JSON_TYPE, '"\ufffd"', '\ufffd'],
  ['a mark alone', JSON_TYPE, marked(''), {}],
  ['text in Latin-1', `${TEXT}; charset=latin1`, latin1('Zoë'), 'Zoë'],
  ['text in UTF-16', `${TEXT}; charset=utf-16`, utf16('Zoë'), 'Zoë'],
  ['text in UTF-16BE with a mark', TEXT, utf16(marked('Zoë')).swap16(), 'Zoë'],
  ['text in Shift_JIS', `${TEXT}; charset=Shift_JIS`, latin1('\x83\x65\x83\x58\x83\x67'), 'テスト'],
  ['a form with escapes of Latin-1', `${FORM}; charset=ISO-8859-1`, 'name=Zo%EB', zoe],
  ['a form in Latin-1 with no escapes', `${FORM}; charset=ISO-8859-1`, latin1('name=Zoë'), zoe],
  ['a form in UTF-8 with no escapes', FORM, 'name=Zoë', zoe],
  ['a form with a mark', FORM, marked('name=Zo%C3%AB'), zoe],
  ['a form from a UTF-16 file', FORM, utf16(marked('name=Zoë&a=%C3%AB\r\n')), { ...zoe, a: 'ë' }],
  ['a form whose type is in capitals', FORM.toUpperCase(), 'name=Zo%c3%ab', zoe],
  [
    'a form that names its charset in a field',
    FORM,
    'name=Zo%EB&_charset_=windows-1252',
    { ...zoe, _charset_: 'windows-1252' },
  ],
  ['a form in Shift_JIS', `${FORM}; charset=shift_jis`, 'a=%83e%83X%83g', { a: 'テスト' }],
  ['a part in Latin-1', MULTIPART, multipart([withType('text/plain; charset=ISO-8859-1'), latin1('Zoë')]), zoe],
  ['a part in UTF-16', MULTIPART, multipart([withType('text/plain; charset=utf-16'), utf16('Zoë')]), zoe],
  ['a part with a mark', MULTIPART, multipart([field('name'), utf16(marked('Zoë'))]), zoe],
  [
    'parts in the charset of the whole',
    `${MULTIPART}; charset=latin1`,
    multipart([field('"ë"'), latin1('ë')]),
    { ë: 'ë' },
  ],
  [
    'parts in the charset of a field',
    MULTIPART,
    multipart([field('_charset_'), 'latin1'], [field('name'), latin1('Zoë')]),
    { ...zoe, _charset_: 'latin1' },
  ],
  [
    'a part in base64',
    MULTIPART,
    multipart([field('name', '\r\nContent-Transfer-Encoding: BASE64'), 'Wm/D\r\nqw==']),
    zoe,
  ],
  [
    'a quoted-printable part',
    MULTIPART,
    multipart([field('name', '\r\nContent-Transfer-Encoding: quoted-printable'), 'Z=\r\no=C3=AB']),
    zoe,
  ],
  ['a folded header', MULTIPART, multipart(['content-disposition: form-data;\r\n name="name"', 'Zoë']), zoe],
  ['a quoted boundary, in capitals', 'Multipart/Form-Data; Boundary="b"', multipart([field('name'), 'Zoë']), zoe],
  [
    'parts with LF alone, after a mark',
    MULTIPART,
    marked(`--b\n${field('a')}\n\nx\r\n--b\n${field('b')}\n\n\n--b--`),
    { a: 'x\r', b: '' },
  ],
  [
    'a preamble, and a line that only starts like the boundary',
    MULTIPART,
    `Hi\r\n${multipart([field('a'), 'x\r\n--by'])}Bye`,
    { a: 'x\r\n--by' },
  ],
])('%s gives its value', async (_, type, body, expected) => {
  expect(await replyTo(typed(type, body))).toEqual(expect.objectContaining({ status: 201, body: expected }))
})

test.each([
  ['a browser', `; filename="${Buffer.from('Zoë.txt').toString('latin1')}"`],
  ['Internet Explorer', `; filename="C:\\Users\\me\\${Buffer.from('Zoë.txt').toString('latin1')}"`],
  ['.NET', `; filename="=?utf-8?B?Wm/Dqy50eHQ=?="; filename*=utf-8''Zo%C3%AB.txt`],
  ['an older .NET', '; filename="=?utf-8?B?Wm/Dqy50eHQ=?="'],
])('a file from %s has its name and its very bytes', async (_, filename) => {
  const body = multipart([field('photo', `${filename}\r\nContent-Type: image/png`), latin1('\xff\xfe\r\n\0')])
  expect((await replyTo(typed(MULTIPART, body))).body).toEqual({
    photo: { file: 'Zoë.txt', type: 'image/png', bytes: 'fffe0d0a00' },
  })
})

test.each([
  ['JSON in Latin-1', JSON_TYPE, latin1(document), 400, 'The body is not valid UTF-8'],
  ['text in Latin-1', `${TEXT}; charset=utf-8`, latin1('Zoë'), 400, 'The body is not valid UTF-8'],
  ['text in UTF-16', TEXT, utf16('Zoe'), 400, 'looks like UTF-16'],
  ['half a character', `${TEXT}; charset=utf-16le`, utf16('Zoë').subarray(0, 5), 400, 'not valid UTF-16LE'],
  ['a form with escapes of Latin-1', FORM, 'name=Zo%EB', 400, 'The field "name" is not valid UTF-8'],
  ['a form with a name in Latin-1', FORM, latin1('Zoë=1'), 400, 'The name of a field is not valid UTF-8'],
  ['a form with escapes of UTF-16', `${FORM}; charset=utf-16`, 'name=Zo%FE%FF%00%EB', 415, 'UTF-16'],
  ['a form made by `escape`', FORM, 'price=%u20AC', 400, '%u20AC'],
  [
    'a part in Latin-1',
    MULTIPART,
    multipart([field('name'), latin1('Zoë')]),
    400,
    'The field "name" is not valid UTF-8',
  ],
  ['a part in UTF-16', MULTIPART, multipart([field('name'), utf16('Zoe')]), 400, 'looks like UTF-16'],
  ['a file name in Latin-1', MULTIPART, multipart([field('a', '; filename="ë"'), '']), 400, 'The filename of a part'],
  ['a part with no name', MULTIPART, multipart(['Content-Type: text/plain', 'a']), 400, 'has no name'],
  ['parts that break off', MULTIPART, multipart([field('a'), 'x']).subarray(0, -8), 400, 'no last boundary'],
  ['parts with no boundary', 'multipart/form-data', multipart([field('a'), 'x']), 400, 'has no boundary'],
  ['an unknown charset', `${TEXT}; charset=ebcdic`, 'a', 415, 'The charset "ebcdic"'],
  ['UTF-32', TEXT, latin1('\xff\xfe\0\0a\0\0\0'), 415, 'The charset "utf-32"'],
  ['gzip that does not say so', JSON_TYPE, gzipSync(document), 400, 'Content-Encoding: gzip'],
  ['JSON that lost its quotes in a shell', JSON_TYPE, "'{name:Zoe}'", 400, 'not valid JSON'],
])('%s is refused with its cause', async (_, type, body, status, detail) => {
  expect((await replyTo(typed(type, body))).body).toMatchObject({ status, detail: expect.stringContaining(detail) })
})

test('any form that the platform writes is read back as it was', async () => {
  const app = createApp({ routes: ':receive\n  POST -> :respond <- body', views })
  // A name with %22 in it cannot be told from one with a quote, and the platform turns each line break into CRLF.
  const text = fc.string({ unit: fc.constantFrom(...'ab -=&+;"\'\\%ë€😀', '\r\n', '--') })
  const file = fc.tuple(fc.uint8Array(), text).map(([bytes, name]) => new File([bytes], `f${name}`, { type: 'a/b' }))
  const entriesOf = (value) => fc.uniqueArray(fc.tuple(text, value), { minLength: 1, selector: ([key]) => key })
  const check = (Form) => async (entries) => {
    const body = new Form()
    for (const entry of entries) body.append(...entry)
    const response = await app.request('/', { method: 'POST', body })
    expect(await response.json()).toEqual(await plain(Object.fromEntries(entries)))
  }
  await fc.assert(fc.asyncProperty(entriesOf(text), check(URLSearchParams)))
  await fc.assert(fc.asyncProperty(entriesOf(fc.oneof(text, file)), check(FormData)))
})

describe('a packed body', () => {
  const packed = (coding, body, type = JSON_TYPE) => typed(type, body, { 'content-encoding': coding })

  test.each([
    ['gzip', gzipSync(document)],
    ['X-GZIP', gzipSync(document)],
    ['deflate', deflateSync(document)],
    ['deflate', deflateRawSync(document)],
    ['deflate, gzip', gzipSync(deflateSync(document))],
    ['identity', document],
    ['UTF-8', document],
  ])('is read as %s, whole or in chunks', async (coding, body) => {
    const replies = [await replyTo(packed(coding, body)), await replyTo(chunked(packed(coding, body)))]
    expect(replies.map((reply) => reply.body)).toEqual([zoe, zoe])
  })

  test.each([
    ['gzip', deflateSync(document), 400],
    ['gzip', gzipSync(document).subarray(0, -4), 400],
    ['br', brotliCompressSync(document), 415],
    ['gzip, gzip, gzip', gzipSync(gzipSync(gzipSync(document))), 415],
  ])('is refused if it is not %s, or that is not supported', async (coding, body, status) => {
    expect((await replyTo(packed(coding, body))).body).toMatchObject({
      status,
      detail: expect.stringContaining(coding),
    })
  })

  test.each(['gzip', 'br'])('that a gateway has unpacked is read, although it still says %s', async (coding) => {
    const sent = packed(coding, document)
    expect({ body: (await replyTo(sent)).body, past: (await replyTo(sent, { bodyLimit: 5 })).status }).toEqual({
      body: zoe,
      past: 413,
    })
  })

  test('counts against bodyLimit by its unpacked size', async () => {
    const text = randomBytes(30).toString('base64')
    const statusAt = async (bodyLimit) => (await replyTo(packed('gzip', gzipSync(text), TEXT), { bodyLimit })).status
    expect([gzipSync(text).length > 40, await statusAt(40), await statusAt(39)]).toEqual([true, 201, 413])
  })

  test('that would unpack to a gigabyte gets 413, and is never held in memory', async () => {
    const bomb = Buffer.concat(Array(100).fill(gzipSync(Buffer.alloc(10_000_000))))
    const before = process.resourceUsage().maxRSS
    const replies = [await replyTo(packed('gzip', bomb)), await replyTo(packed('gzip, gzip', gzipSync(bomb)))]
    expect(replies.map(({ status }) => status)).toEqual([413, 413])
    expect((process.resourceUsage().maxRSS - before) / 1024).toBeLessThan(100)
  })
})

test.each([
  ['euc-kr', '\x8c\x63', '똠'],
  ['big5-hkscs', '\x9d\xef', '嘅'],
])('a character of %s that the runtime may lack is right or refused', async (charset, bytes, text) => {
  const { status, body } = await replyTo(typed(`${TEXT}; charset=${charset}`, latin1(bytes)))
  expect(status === 400 ? text : body).toBe(text)
})
