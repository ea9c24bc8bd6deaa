#!/usr/bin/env node
import { runCommand } from './program.js'

// `ni-flow runs list | head` closes the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1))

runCommand(process.argv.slice(2)).then(({ code, text }) => {
  // Exits outright, since a module that `graph` has loaded may keep a server open.
  const stream = code === 0 ? process.stdout : process.stderr
  stream.write(`${text}\n`, () => process.exit(code))
})
