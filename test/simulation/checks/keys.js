import { isInDoubtfulBlock, placeAround, rollbacksAt, stepsAt } from './facts.js'

/** Promise 5: a key belongs to one step, which keeps it until it is rolled back and never has it again. */
export function checkKeys(run, world, breach) {
  const owners = new Map()
  for (const other of world.goes) {
    for (const execution of other.executions) {
      const { key, place, role } = execution
      const owner = owners.get(key) ?? execution
      if (key) owners.set(key, owner)
      if (key && other === run && (owner.place !== place || owner.role !== role)) {
        breach('key is shared', `the ${role} of ${place.name} has the key of the ${owner.role} of ${owner.place.name}`)
      }
    }
  }

  for (const place of run.places.values()) {
    const { node } = place
    checkRollbackKeys(place, breach)
    const steps = stepsAt(place).filter(({ isLeased }) => isLeased)
    for (const [index, step] of steps.entries()) {
      if (index === 0) continue
      const { key, at } = step
      const previous = steps[index - 1]
      const since = steps.find((one) => one.key === previous.key).at
      const undoers = [node, ...node.at.groups].map((one) => placeAround(place, one))
      const isRolledBack =
        undoers.flatMap(rollbacksAt).some((rollback) => rollback.at > since && rollback.at < at) ||
        isRolledBackByDatabase(previous, step)
      // A rollback in a transaction dies with its process, and the keys that it gave rise to as well.
      const isAfresh =
        node.at.block && step.lease !== previous.lease && steps.some((one) => one.at < at && one.key === key)
      // Its rollback came while a deployment had taken it out, and is listed as failed.
      const isListed = run.result?.rollbackErrors.some(({ message }) =>
        message.includes(`\`${node.name}\` is no longer`),
      )
      if (key !== previous.key && !isRolledBack && !isAfresh && !isListed) {
        breach(
          node.becomes ? 'key of renamed code changes' : 'key changes',
          `${place.name} runs again with a new key, and was not rolled back`,
        )
      }
      if (
        !isInDoubtfulBlock(place) &&
        world.bank.charges
          .get(key)
          ?.refunds.some(({ endedAt, at: start }) => start < at && (endedAt < at || !node.at.block))
      ) {
        breach('key is used after its rollback', `${place.name} runs again with the key of a refunded charge`)
      }
      world.saw(key === previous.key ? 'step repeated' : 'new key')
    }
  }
}

/**
 * With `undoneByDatabase`, the database takes the place of a step's rollback. It has dropped the earlier go, or is bound
 * to, because a block that joined the transaction has stopped since.
 */
function isRolledBackByDatabase(previous, step) {
  const { changesOnlyDatabase, undo, at } = step.place.node
  if (!changesOnlyDatabase || !(undo || at.groups.length > 0)) return false
  return previous.droppedAt < step.at || step.joinedBlocks > previous.joinedBlocks
}

/** The rollback of one charge has one key, however often it runs. That of `rollbackOn: 'start'` may have a second. */
function checkRollbackKeys(place, breach) {
  const { node, name } = place
  if (node.isEager || node.at.block) return
  const rollbacks = rollbacksAt(place)
  const isChanged = ({ receipt, key }) => rollbacks.some((one) => one.receipt === receipt && one.key !== key)
  if (rollbacks.some(isChanged))
    breach(node.becomes ? 'key of a renamed rollback changes' : 'key of a rollback changes', `that of ${name} does`)
}

/** The keys in a call with `parent` go by the key of the step that makes it, and are no other step's. */
export function checkCallKeys(run, _, breach) {
  const keys = new Map()
  const owners = new Map(run.executions.map(({ key }) => [key, key]))
  for (const { key, callKeys = {}, place } of run.executions) {
    for (const [step, callKey] of Object.entries(callKeys)) {
      const owner = `${step} under ${key}`
      if ((keys.get(owner) ?? callKey) !== callKey)
        breach('key of a call changes', `the ${step} of ${place.name} has another`)
      if ((owners.get(callKey) ?? owner) !== owner)
        breach('key of a call is shared', `that of the ${step} of ${place.name} is`)
      keys.set(owner, callKey)
      owners.set(callKey, owner)
    }
  }
}
