// The floor: three statements a run, with no lease and no recovery.
import pg from 'pg'

export async function wait(url, max) {
  const pool = new pg.Pool({ connectionString: url, max })
  await pool.query('create table runs (uid text primary key, status text, state text)')
  return async (uid, n, more) => {
    await pool.query("insert into runs values ($1, 'waiting', $2)", [uid, JSON.stringify({ first: n + 1 })])
    const { rows } = await pool.query(
      "update runs set status = 'running' where uid = $1 and status = 'waiting' returning state",
      [uid],
    )
    const value = JSON.parse(rows[0].state).first + more
    await pool.query("update runs set status = 'success', state = $2 where uid = $1", [uid, JSON.stringify({ value })])
    return value
  }
}
