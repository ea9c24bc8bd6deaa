import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createApp } from '../../src/http/index.js'
import { typed } from './server.js'

const [JSON_TYPE, FORM, TEXT] = ['application/json', 'application/x-www-form-urlencoded', 'text/plain']
const MULTIPART = 'multipart/form-data; boundary=b'

const app = createApp({
  routes: ':receive\n  /$id\n    POST -> :respond <- all',
  views: { all: ({ id, query, body }) => ({ id, query, body }) },
})
const send = async (path, init) => (await app.request(path, { method: 'POST', ...init })).json()
const bodyOf = async (type, body) => (await send('/1', typed(type, body))).body

const bytes = (text) => Buffer.from(text, 'latin1')
const part = (name, content, header = '') =>
  `--b\r\nContent-Disposition: form-data; name="${name}"${header}\r\n\r\n${content}\r\n`
const multipart = (...parts) => `${parts.join('')}--b--`

const LABELS = ['windows-1251', 'GBK', 'Shift_JIS', 'ISO-8859-1', 'ISO-8859-2', 'UTF_8', 'utf8mb4']

test.each([...LABELS, 'utf-16', 'utf-32', 'iso-2022-jp', 'ebcdic'])('JSON in UTF-8 may be called %s', async (label) => {
  for (const n of ['Zoë', 'Zoe', 'я', '日本'])
    expect(await bodyOf(`${JSON_TYPE}; charset=${label}`, JSON.stringify({ n }))).toEqual({ n })
})

test.each(LABELS)('text, a form and parts in UTF-8 may be called %s', async (label) => {
  // In these two, such bytes are also everyday words, and the label stands.
  const short = ['GBK', 'Shift_JIS'].includes(label) ? [] : ['£5', 'да']
  for (const n of ['Zoë', 'Zoe', 'Łódź', '日本', '😀', ...short]) {
    expect({
      text: await bodyOf(`${TEXT}; charset=${label}`, n),
      form: await bodyOf(`${FORM}; charset=${label}`, String(new URLSearchParams({ [n]: n }))),
      parts: await bodyOf(`${MULTIPART}; charset=${label}`, multipart(part(n, n))),
      part: await bodyOf(MULTIPART, multipart(part('n', n, `\r\nContent-Type: ${TEXT}; charset=${label}`))),
    }).toEqual({ text: n, form: { [n]: n }, parts: { [n]: n }, part: { n } })
  }
})

test.each([
  ['JSON in Windows-1251', `${JSON_TYPE}; charset=windows-1251`, bytes('"\xe4\xe0"'), 'да'],
  ['JSON in ISO-2022-JP', `${JSON_TYPE}; charset=iso-2022-jp`, '"\x1b$BF|K\\\x1b(B"', '日本'],
  ['JSON in UTF-16 whose bytes are ASCII', `${JSON_TYPE}; charset=utf-16le`, Buffer.from('"你好"', 'utf16le'), '你好'],
  ['text in UTF-16 whose bytes are ASCII', `${TEXT}; charset=utf-16le`, Buffer.from('你好', 'utf16le'), '你好'],
  [
    'a part in UTF-16 whose bytes are ASCII',
    `${MULTIPART}; charset=utf-16le`,
    multipart(part('n', '`O}Y')),
    { n: '你好' },
  ],
  ['a word in Windows-1251 that is UTF-8 by chance', `${FORM}; charset=windows-1251`, 'n=%CD%B3', { n: 'Ні' }],
  ['a word in GBK that is UTF-8 by chance', `${TEXT}; charset=gbk`, bytes('\xc3\xa9\xcc\xa8'), '茅台'],
  ['thanks in GBK', `${FORM}; charset=gbk`, 'n=%D0%BB%D0%BB', { n: '谢谢' }],
  ['a surname in GB18030', `${FORM}; charset=gb18030`, 'n=%C2%BD', { n: '陆' }],
  ['a word in EUC-KR', `${FORM}; charset=euc-kr`, 'n=%C3%A5', { n: '책' }],
  ['a word in Windows-1250', `${FORM}; charset=windows-1250`, 'n=T%CC%8E', { n: 'TĚŽ' }],
  ['such a field beside one that is not', `${FORM}; charset=gbk`, 'a=%C3%AB&b=%D6%D0', { a: '毛', b: '中' }],
  [
    'such a part beside one that is not',
    `${MULTIPART}; charset=gbk`,
    bytes(multipart(part('a', '\xc3\xab'), part('b', '\xd6\xd0'))),
    { a: '毛', b: '中' },
  ],
])('%s is decoded by its label', async (_, type, body, expected) => {
  expect(await bodyOf(type, body)).toEqual(expected)
})

test.each([
  'n=a%00b',
  'n=a%00b%00',
  '%00a%00b=%00a%00b',
  'n=%EF%BB%BFid',
  '%EF%BB%BFn=%EF%BB%BF',
  'n=a\n',
  '?n=a',
  'n=Zo%C3%AB&_charset_=windows-1252',
])('the form %j gives what URLSearchParams gives', async (form) => {
  for (const type of [FORM, `${FORM}; charset=ISO-8859-1`])
    expect(await bodyOf(type, form)).toEqual(Object.fromEntries(new URLSearchParams(form)))
})

test('any escaped text comes through a path, a query and a form as it was', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab %+&=?\0\ufeff\ufffd\në€😀'), minLength: 1 })
  const comesThrough = async (key, value) => {
    const form = String(new URLSearchParams({ [key]: value }))
    const reply = await send(`/${encodeURIComponent(value)}?${form}`, typed(`${FORM}; charset=ISO-8859-1`, form))
    expect(reply).toEqual({ id: value, query: { [key]: value }, body: { [key]: value } })
  }
  await fc.assert(fc.asyncProperty(text, text, comesThrough), { seed: 1 })
})

test('a list that zeros separate is not taken for UTF-16', async () => {
  const list = 'a\0b\0readme\0other\0'
  expect({
    text: await bodyOf(TEXT, list),
    parts: await bodyOf(MULTIPART, multipart(part('a\0b\0', list))),
  }).toEqual({ text: list, parts: { 'a\0b\0': list } })
})

test.each(['8-bit', 'UTF-8', ''])('a part with the transfer encoding %j is as it was sent', async (encoding) => {
  const body = multipart(part('n', 'Zoë', `\r\nContent-Transfer-Encoding: ${encoding}`))
  expect(await bodyOf(MULTIPART, body)).toEqual({ n: 'Zoë' })
})
