/** Stand-ins for a bank, a warehouse and a carrier. They keep their books in files, and so outlive a process. */
import { EventEmitter } from 'node:events'
import { appendFileSync, existsSync, readFileSync, writeFileSync, writeSync } from 'node:fs'
import { join } from 'node:path'

interface Entry {
  key: string
  id: string
  amount: number
}

/** Unlike `console.log`, this has always reached the screen by the time that the process is killed. */
const say = (line: string) => writeSync(1, `  ${line}\n`)

/** Books one entry for each idempotency key. A key that it has seen gets the first answer again. */
class Ledger {
  constructor(
    private readonly name: string,
    private readonly file: string,
  ) {}

  entries(): Entry[] {
    const lines = existsSync(this.file) ? readFileSync(this.file, 'utf8').trim().split('\n') : []
    return lines.map((line) => JSON.parse(line))
  }

  total(): number {
    return this.entries().reduce((sum, { amount }) => sum + amount, 0)
  }

  book(kind: string, what: string, amount: number, key: string): string {
    const entries = this.entries()
    const earlier = entries.find((entry) => entry.key === key)
    const id = earlier?.id ?? `${kind}-${entries.length + 1}`
    if (!earlier) appendFileSync(this.file, `${JSON.stringify({ key, id, amount })}\n`)
    say(`${this.name}: ${kind} ${what}, with key ${key}: ${earlier ? 'already booked' : 'booked'} as ${id}`)
    return id
  }
}

export function createServices(folder: string) {
  const ledgerOf = (name: string) => new Ledger(name, join(folder, `${name}.jsonl`))
  const [money, stock, parcels] = [ledgerOf('bank'), ledgerOf('warehouse'), ledgerOf('carrier')]
  const events = new EventEmitter()
  const van = join(folder, 'van')

  return {
    bank: {
      events,
      charge: (euros: number, key: string) => money.book('charge', `${euros} EUR`, euros, key),
      refund(id: string, key: string) {
        const charge = money.entries().find((entry) => entry.id === id)
        if (!charge) throw new Error(`The bank has no ${id}`)
        money.book('refund', id, -charge.amount, key)
        events.emit('refund')
      },
      entries: () => money.entries().map(({ id, amount }) => ({ id, euros: amount })),
      balance: () => money.total(),
    },
    warehouse: {
      reserve: (item: string, key: string) => stock.book('reserve', `a ${item}`, 1, key),
      release: (reservation: string, key: string) => stock.book('release', reservation, -1, key),
      reserved: () => stock.total(),
    },
    carrier: {
      /** Refuses only the first time, so an order that was run again after its refund would be shipped for free. */
      ship(item: string, key: string): boolean {
        const hasVan = existsSync(van)
        if (hasVan) parcels.book('ship', `a ${item}`, 1, key)
        else say('carrier: no van now, though a second try would find one')
        writeFileSync(van, '')
        return hasVan
      },
      shipped: () => parcels.total(),
    },
  }
}
