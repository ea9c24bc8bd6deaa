/** A stored flow that a step calls ends, and only a cancel of its caller cancels it. `checkBooks` sees to its money. */
export function checkInner(run, world, breach) {
  const isCancelled = [run, run.earlier].some((go) => go?.calls.some(({ verb }) => verb === 'cancelRun'))
  for (const { node, name, innerResults = [] } of run.places.values()) {
    for (const { status } of innerResults) {
      world.saw(`inner run ${status}`)
      // A job is also cancelled when its run stops.
      const mayBeCancelled = node.passesSignal && (isCancelled || node.at.job)
      if (status === 'cancelled' && !mayBeCancelled) breach('inner run is cancelled unasked', `that of ${name} is`)
      else if (status !== 'success' && status !== 'cancelled')
        breach('inner run never ends', `that of ${name} is ${status}`)
    }
  }
}
