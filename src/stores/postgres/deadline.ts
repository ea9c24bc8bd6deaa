const LONGEST_TIMER = 2 ** 31 - 1

/** After a pause of the process, timers fire before the answers that came meanwhile are read. */
const GRACE = 100

export const LATE = Symbol('late')

/** What `work` gives, or `LATE`. The work goes on either way. */
export function within<Answer>(milliseconds: number, work: Promise<Answer>): Promise<Answer | typeof LATE> {
  return new Promise((resolve, reject) => {
    let timer = setTimeout(
      () => {
        timer = setTimeout(resolve, GRACE, LATE)
      },
      Math.min(milliseconds, LONGEST_TIMER),
    )
    work.then(
      (answer) => {
        clearTimeout(timer)
        resolve(answer)
      },
      (error) => {
        clearTimeout(timer)
        reject(error)
      },
    )
  })
}
