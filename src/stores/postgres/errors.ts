/** Classes of SQLSTATE about the connection, the session or the server. After some of them a write may be committed. */
const NOT_THE_STATEMENT = /^(08|25|28|53|57|58|XX|40003)/

/** Whether Postgres has answered that it rolled the statement back. After any other error the outcome is unknown. */
export function isRefusal(error: unknown): boolean {
  const { severity, code } = Object(error)
  return severity !== undefined && typeof code === 'string' && !NOT_THE_STATEMENT.test(code)
}

/** Whether one row may be the cause. An error with a position is about the text of the statement, or its table. */
export function isRowRefusal(error: unknown): boolean {
  return isRefusal(error) && Object(error).position === undefined
}

export function isRowLocked(error: unknown): boolean {
  return isRowRefusal(error) && Object(error).code === '55P03'
}

/** Where the default isolation is stricter than read committed, the loser of a race is told to try again. */
export function isLostRace(error: unknown): boolean {
  return Object(error).code === '40001'
}
