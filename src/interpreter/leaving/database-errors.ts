// What a database's error says of its transaction. The wrapper of an `.around` is any function, so nothing else can tell whether
// it has committed: it may throw after its commit, or hold a lock and no transaction at all.

interface Signs {
  readonly codes: RegExp
  readonly messages?: RegExp
}

/** The transaction takes no more statements. */
const ABORTED: Signs = {
  // SQLSTATE, Prisma, MySQL, SQL Server, MongoDB, and our own.
  codes: /^(25P0[234]|40001|40P01|P2028|P2034|ER_LOCK_DEADLOCK|EABORT|ENOTBEGUN|NoSuchTransaction|transaction_ended)$/,
  messages:
    /\btransaction\b.{0,40}\b(aborted|closed|already complete|rolled back)|\bdeadlock|serializ(e access|ation fail)/i,
}

/** A kind of constraint that can be put off until the commit, a lock that the commit did not get, or a driver that says it failed. */
const REFUSED: Signs = {
  codes: /^(23(000|001|503|505|P01)|4000[02]|P200[234]|SQLITE_(CONSTRAINT_FOREIGNKEY|BUSY\w*)|WriteConflict)$/,
  messages:
    /(^|: )(the |transaction )?commit (failed|refused|rejected)|(could not|cannot|failed to|unable to) commit( the)?( transaction|:|\.?$)|foreign key constraint failed|violates (foreign key|unique|exclusion) constraint/i,
}

/** MySQL has rolled back the whole transaction, and would commit each later statement by itself. */
const DROPPED: Signs = { codes: /^ER_LOCK_DEADLOCK$/ }

/** No answer came, so the database may have done what it was asked. */
const UNANSWERED: Signs = {
  codes: /^(ECONNRESET|EPIPE|ETIMEDOUT|08[0-9A-Z]{3}|40003|57P0[12]|P1017|PROTOCOL_CONNECTION_LOST)$/,
  messages:
    /\bconnection\b.{0,20}\b(terminated|error|lost|closed|ended)|^(ConnectionClosed|SocketTimeout)$|\bread timeout/i,
}

/** Drivers and query builders wrap errors, and a chain of causes may be a circle. */
const MOST_CAUSES = 8

export function isAbortedTransaction(error: unknown): boolean {
  return shows(ABORTED, error)
}

export function isFailedCommit(error: unknown): boolean {
  return !isOfAnotherStatement(error) && (shows(ABORTED, error) || shows(REFUSED, error))
}

/** Drizzle and Knex begin the message with the statement that has failed. */
function isOfAnotherStatement(error: unknown): boolean {
  return matches(
    /^(Failed query: )?\s*(insert\s+into|update\s.+?\sset|delete\s+from|select)\s/is,
    Object(error).message,
  )
}

export function endsTransaction(error: unknown): boolean {
  return shows(DROPPED, error)
}

export function isLostConnection(error: unknown): boolean {
  return shows(UNANSWERED, error)
}

function shows({ codes, messages }: Signs, error: unknown): boolean {
  let cause = error
  for (let depth = 0; cause && depth < MOST_CAUSES; depth++) {
    // MongoDB has a `codeName`, and Prisma's driver adapters have an `originalCode`.
    const { code, codeName, originalCode, message = cause, cause: next } = Object(cause)
    if ([code, codeName, originalCode].some((one) => matches(codes, one)) || matches(messages, message)) return true
    cause = next
  }
  return false
}

function matches(pattern: RegExp | undefined, text: unknown): boolean {
  return typeof text === 'string' && pattern?.test(text) === true
}
