import { nanoid } from 'nanoid'
import type { Values } from '../../../context/values.js'
import { planOf, type StoredFlow } from '../../../interpreter/ports/durable.js'
import { RunError, UsageError } from '../../../shared/errors.js'
import { extended } from '../../../shared/values.js'
import type { InteractorNode } from '../../../tree/nodes.js'
import { bytesOf } from '../../format/bytes.js'
import { wholeOf } from '../../format/contexts.js'
import type { Entry } from '../../format/entries.js'
import { EMPTY_MAILBOX, FORMAT } from '../../format/row.js'
import { asStored, type Beginning, runRow, withState } from '../../rows/new-rows.js'
import type { Row, StoredRow } from '../../store/backend.js'
import { checkId } from '../../store/storage.js'
import { sizeOfJournal } from '../saved/printing.js'
import { newId, SavedRun, type Source } from '../saved/saved-run.js'

/** Returns the row of a run at its start, which is not stored yet, and that row as it would be read. */
export async function newRun(
  source: Source,
  root: InteractorNode,
  params: Values,
  beginning: Beginning,
  inDoubt?: readonly string[],
): Promise<[Row, SavedRun]> {
  const { storage, flow, options } = source
  const { action } = planOf(root)
  const { uid = nanoid() } = options
  checkId('A uid', uid)
  checkId(`The uniqueId of ${flow.name}`, flow.id)
  checkAction(flow, action, root)
  const blank = runRow(uid, flow.id, beginning)
  const stored = (row: Row): StoredRow => asStored(row, 0, beginning.mailbox.isHeld === true, Date.now())
  const head = extended({ action, id: newId() }, beginning.head)
  const saved = new SavedRun(source, stored(blank), { format: FORMAT, head }, EMPTY_MAILBOX)
  const context = await saved.contexts.save(wholeOf(params), { role: 'root' })
  const at = saved.clock.now()
  const entries: Entry[] = [
    { type: 'start', at, params: context, inDoubt },
    saved.outline.entry,
    { type: 'position', at, now: 0, root: context },
  ]
  saved.startWith(entries)
  storage.checkSize(`The context of ${flow.name}`, sizeOfJournal(saved, entries, bytesOf(...saved.tail)))
  const row = withState(blank, head, saved.tail)
  saved.row = stored(row)
  return [row, saved]
}

function checkAction(flow: StoredFlow, action: string, root: InteractorNode): void {
  try {
    if (flow.action(action) === root) return
  } catch {
    // It has no action of that name at all.
  }
  const advice = 'Assign it to a static field of a class, so that another process can find it.'
  throw new UsageError('unnamed_flow', `This chain of ${flow.name} is stored, and is not one of its actions. ${advice}`)
}

/** The run that has the uid of a new one. */
export async function runInTheWay(source: Source, { row, head }: SavedRun): Promise<SavedRun> {
  const saved = await SavedRun.get(source, row.uid)
  if (saved.head.action === head.action) return saved
  const problem = `The run ${row.uid} of ${source.flow.name} is one of \`${saved.head.action}\`, not of \`${head.action}\``
  throw new RunError('wrong_flow', `${problem}. Give each action's run a uid of its own.`)
}
