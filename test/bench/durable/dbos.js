import { DBOS } from '@dbos-inc/dbos-sdk'

function launch(url, max) {
  // It keeps connections for itself, such as one for notifications.
  DBOS.setConfig({
    name: 'bench',
    systemDatabaseUrl: url,
    systemDatabasePoolSize: max + 4,
    runAdminServer: false,
    logLevel: 'error',
  })
  return DBOS.launch()
}

export async function wait(url, max) {
  const flow = DBOS.registerWorkflow(
    async (n) => {
      const first = await DBOS.runStep(async () => n + 1, { name: 'first' })
      const more = await DBOS.recv('go')
      return DBOS.runStep(async () => first + more, { name: 'last' })
    },
    { name: 'flow' },
  )
  await launch(url, max)
  return async (uid, n, more) => {
    const handle = await DBOS.startWorkflow(flow, { workflowID: uid })(n)
    await DBOS.send(uid, more, 'go')
    return handle.getResult()
  }
}

/** A saga in DBOS undoes its steps in a `catch`, which costs nothing in a run that succeeds. */
export async function saga(url, max) {
  const flow = DBOS.registerWorkflow(
    async (n) => {
      const a = await DBOS.runStep(async () => n + 1, { name: 'a' })
      const b = await DBOS.runStep(async () => a + 2, { name: 'b' })
      const c = await DBOS.runStep(async () => b + 3, { name: 'c' })
      const d = await DBOS.runStep(async () => c + 4, { name: 'd' })
      return DBOS.runStep(async () => d + 5, { name: 'e' })
    },
    { name: 'saga' },
  )
  await launch(url, max)
  return (uid, n) => DBOS.withNextWorkflowID(uid, () => flow(n))
}
