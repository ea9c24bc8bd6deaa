/**
 * Each workload names the function that a subject exports for it, and says how to tell a right answer.
 * `input(i)` makes the argument of run number `i`.
 */
export const workloads = {
  numbers: {
    title: 'Ten async steps, each reading one key and writing the next',
    baseline: 'effect',
    subjects: [
      'plain',
      'ni-flow-inline',
      'ni-flow-classes',
      'ni-flow-inline strict',
      'ni-flow-classes strict',
      'effect',
      'neverthrow',
      'promise-interactor',
      'buchu',
      'xstate',
      'fluid-chains',
    ],
    input: (i) => i,
    isRight: (context, i) => context.k5 === i + 5 && context.k10 === i + 10,
  },
  lines: {
    title: 'Ten async steps, each pushing a line to a nested order',
    baseline: 'immer',
    subjects: [
      'plain',
      'effect',
      'neverthrow',
      'promise-interactor',
      'ni-flow-inline',
      'ni-flow-classes',
      'ni-flow-inline strict',
      'ni-flow-classes strict',
      'immer-alone',
      'immer',
    ],
    input: (id) => ({ id, customer: { name: 'A shop', address: { city: 'Leipzig' } }, lines: [] }),
    isRight: ({ order }, id) => order.id === id && order.lines.length === 10 && order.lines[9].quantity === 10,
  },
  useCase: {
    title: 'A use case of three async steps, with a zod object as its input',
    baseline: 'orpc',
    subjects: ['plain-zod', 'ni-flow-order-numbers', 'ni-flow-order-object', 'orpc', 'trpc'],
    input: (userId) => ({ userId, sku: 'tea', quantity: 2 }),
    isRight: ({ total, orderId }, userId) => total === 590 && orderId === userId + 590,
  },
  receive: large('Receive 100,000 rows and read one', 'structured-clone'),
  frozen: large('The same, on rows that are deeply frozen', 'structured-clone'),
  provide: large('Read a small received object, then provide 100,000 rows', 'structured-clone'),
  peek: large('Read one row of a `mutate` list of 100,000', 'structured-clone'),
  change: large('Change every row of a `mutate` list of 100,000', 'immer-produce'),
  pushes: {
    ...large('`.each` of 10,000 rounds, each with one push to a `mutate` list', 'immer-produce'),
    baseline: 'immer-produce:10000',
    subjects: ['ni-flow-loops:10000', 'immer-produce:10000'],
  },
  rows: { ...sized('Rows carried through 20 steps that do not read them', 10, 100_000), batch: 50 },
  steps: sized('Building and running ten times the steps', 1000),
  keys: sized('Reading and writing ten times the keys', 1000),
  declared: sized('Declaring ten times the keys in one call', 1000),
  issues: {
    ...sized('A schema that gives 2,500 issues on a list of 5,000'),
    baseline: 'zod-issues',
    subjects: ['ni-flow-issues', 'zod-issues'],
  },
  items: sized('`.each` over ten times the items', 10_000),
  resume: sized('A resume among the waiting runs of a SQLite file', 1000, 100_000, 'ni-flow-waiting'),
  poll: sized("A worker's poll among the waiting runs of a SQLite file", 1000, 100_000, 'ni-flow-waiting'),
}

/** Compares ni-flow with itself at two sizes. The subject answers whether its result was right. */
function sized(title, small, large = small * 10, subject = 'ni-flow-sized') {
  const subjects = [small, large].map((size) => `${subject}:${size}`)
  return { title, baseline: subjects[0], subjects, input: (i) => i, isRight: (answer) => answer === true, batch: 1 }
}

/** Compares ni-flow with a peer on the rows of `subjects/rows.js`. One run fills a turn, so there are fewer turns. */
function large(title, baseline) {
  const subjects = ['ni-flow-large', baseline].map((subject) => `${subject}:100000`)
  return { ...sized(title), baseline: subjects[1], subjects, launches: 3, rounds: 8 }
}
