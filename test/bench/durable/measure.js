// The process of one subject. For each message it runs for that many milliseconds, and replies with runs a second.
const AT_ONCE = 16
const ANSWERS = {
  // The first step adds 1, and the last adds what the signal brought.
  wait: (n) => n + 11,
  // The steps add 1, 2, 3, 4 and 5.
  saga: (n) => n + 15,
}

const [url, workload, name, subject] = process.argv.slice(2)
const run = await (await import(`./${subject}.js`))[name](url, AT_ONCE)
const answer = ANSWERS[workload]
let next = 0

process.on('message', async (duration) => {
  const [start, first] = [performance.now(), next]
  const lane = async () => {
    while (performance.now() - start < duration) {
      const n = next++
      if ((await run(`run-${n}`, n, 10)) !== answer(n)) throw new Error(`${subject} gave a wrong answer`)
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, lane))
  process.send(((next - first) * 1000) / (performance.now() - start))
})
process.send('ready')
