import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { expect, inject, onTestFinished } from 'vitest'

export const installed = inject('installed')

export const COMPILERS = {
  '5.9': resolve('node_modules/typescript/bin/tsc'),
  7: resolve('node_modules/typescript7/bin/tsc'),
}

export function run(command, args, options = {}) {
  return new Promise((done) => {
    execFile(command, args, { timeout: 150_000, maxBuffer: 1 << 26, ...options }, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    )
  })
}

/** What a program prints. It must exit well, and by itself. */
export async function node(args, options) {
  const { code, stdout, stderr } = await run(process.execPath, args, options)
  expect(code, stdout + stderr).toBe(0)
  return stdout
}

/** A new folder with these files, from which `ni-flow` resolves to the installed package. */
export function project(files, parent = installed.full) {
  const folder = mkdtempSync(join(parent, 'project-'))
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  return folder
}

/** Compiles the files into `out`. A line must fail if, and as, its `// error: text` comment says. */
export async function compile(files, compiler = '5.9', options = {}) {
  const compilerOptions = {
    strict: true,
    target: 'es2022',
    lib: ['es2023'],
    module: 'nodenext',
    types: ['node'],
    skipLibCheck: true,
    declaration: true,
    noErrorTruncation: true,
    rootDir: '.',
    outDir: 'out',
    ...options,
  }
  const folder = project({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) })
  const command = [COMPILERS[compiler], '--pretty', 'false']
  const { code, stdout } = await run(process.execPath, command, { cwd: folder, timeout: 280_000 })
  // A compiler that was killed has found no errors either.
  expect(code, stdout).toBeOneOf(stdout.includes('error TS') ? [1, 2] : [0])
  const found = {}
  for (const report of stdout.split(/\n(?=\S)/).filter((text) => text.includes('error TS'))) {
    const [, file, line] = /^(.+?)\((\d+),/.exec(report) ?? []
    found[`${file}:${line}`] = (found[`${file}:${line}`] ?? '') + report
  }
  const expected = Object.entries(files).flatMap(([file, text]) =>
    text.split('\n').flatMap((line, index) => {
      const words = line.split('// error: ')[1]
      return words ? [[`${file}:${index + 1}`, expect.stringContaining(words)]] : []
    }),
  )
  expect(found).toEqual(Object.fromEntries(expected))
  return { folder, stdout }
}

/** The code of a Markdown page's blocks in one language. */
export function blocksOf(page, language = 'ts') {
  const blocks = readFileSync(page, 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))
  return [...blocks].map((match) => match[1])
}

/** The lines that a program says it prints, in `// → text` comments. */
export function promisedOutput(code) {
  return [...code.matchAll(/\/\/ →(?: (.*))?$/gm)].map((match) => `${match[1] ?? ''}\n`).join('')
}

/** Starts a server that prints its URL. It and its children are killed when the test ends. */
export async function listening(command, args, { env, ...options } = {}) {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...env, PORT: '0' }, detached: true })
  let output = ''
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => {
      output += chunk
    })
  const stop = () =>
    child.exitCode ?? child.signalCode ?? Promise.all([once(child, 'exit'), process.kill(-child.pid, 'SIGKILL')])
  onTestFinished(stop)
  await expect.poll(() => output, { timeout: 60_000 }).toMatch(/http:\S+\n/)
  return { url: /http:\S+/.exec(output)[0], output: () => output, stop }
}
