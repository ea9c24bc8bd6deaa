// npx tsx docs/examples/saga/main.ts
// An order is killed in the middle of its refund. A second process finishes the refund, and ships nothing.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { createServices } from './services.js'

const folder = mkdtempSync(join(tmpdir(), 'saga-'))

function runProcess(file: string) {
  const path = fileURLToPath(new URL(file, import.meta.url))
  return spawnSync(process.execPath, [...process.execArgv, path, folder], { stdio: 'inherit' })
}

try {
  console.log('The first process takes an order.')
  const { signal } = runProcess('checkout.ts')
  console.log(`It dies of ${signal}, before it hears the bank's answer.\n`)

  console.log('A second process starts a worker.')
  process.exitCode = runProcess('worker.ts').status ?? 1

  const { bank, warehouse, carrier } = createServices(folder)
  console.log("\nThe bank's books:")
  for (const { id, euros } of bank.entries()) console.log(`  ${id.padEnd(10)}${String(euros).padStart(4)} EUR`)
  console.log(`Balance: ${bank.balance()} EUR. Reserved: ${warehouse.reserved()}. Shipped: ${carrier.shipped()}.`)
} finally {
  rmSync(folder, { recursive: true })
}
