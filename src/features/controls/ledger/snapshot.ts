import { newRevision } from '../../../limits/documents.ts'
import type { Control } from '../control.ts'
import type { Tables } from '../tables.ts'
import { endOfLog, type Head, logIds, partIds, type Snapshot } from './format.ts'
import type { Ledger } from './ledger.ts'

const PART_CHARACTERS = 150_000
const LEAST_ADDED = 1000
/** A server that is no more than this many pages behind reads on, where others read the snapshot. */
const SPARE_PAGES = 16
const CLAIM_MS = 30_000
const KEPT_HISTORIES = 16

/** A snapshot costs as much as there are controls, so it waits for half as many changes. */
function isDue({ replica, controls: { tables } }: Ledger, head: Head): boolean {
  if (replica.lost || (head.isSnapshotWanted && replica.isComplete)) return true
  const count = tables.count('override') + tables.count('range') + tables.count('address')
  return head.log.added >= Math.max(LEAST_ADDED, count / 2)
}

function* partsOf(tables: Tables): Generator<Control[]> {
  let part: Control[] = []
  let characters = 0
  for (const control of tables.all()) {
    part.push(control)
    characters += JSON.stringify(control).length
    if (characters < PART_CHARACTERS) continue
    yield part
    part = []
    characters = 0
  }
  if (part.length > 0) yield part
}

/** Lets a server that cannot read everything ask for a snapshot, once for each that it has tried. */
export async function askForSnapshot(ledger: Ledger): Promise<void> {
  const isNeeded = (head?: Head): boolean => !ledger.replica.isComplete && !head?.isSnapshotWanted
  if (isNeeded(ledger.replica.head))
    await ledger.edit((head) => (isNeeded(head) ? { ...head, isSnapshotWanted: true } : undefined))
}

/** Writes all controls anew if that is due, and removes what they replace. Changes go on meanwhile. */
export async function takeSnapshot(ledger: Ledger, now: number): Promise<void> {
  const { replica, shelf, controls } = ledger
  const storeNow = controls.now(undefined)
  const isFree = (head: Head): boolean => isDue(ledger, head) && (head.snapshotClaimedUntil ?? 0) < storeNow
  if (!replica.head || !isFree(replica.head)) return
  const claim = storeNow + CLAIM_MS
  const began = await ledger.edit((head) =>
    isFree(head) ? { ...head, snapshotClaimedUntil: claim } : undefined,
  )
  if (!began) return
  const { lost } = replica
  const id = newRevision()
  let parts = 0
  controls.tables.prune(now)
  try {
    for (const part of partsOf(controls.tables)) await shelf.put(partIds(id, parts, ++parts)[0], part)
  } catch (error) {
    await shelf.remove(partIds(id, 0, parts))
    throw error
  }

  const snapshot: Snapshot = { id, parts, from: endOfLog(began) }
  const first = Math.max(began.log.first, snapshot.from.page - SPARE_PAGES)
  const ended = await ledger.edit((head) => {
    if (head.epoch !== began.epoch || head.snapshotClaimedUntil !== claim || replica.lost !== lost) return
    return {
      ...head,
      snapshot,
      log: { ...head.log, first, added: head.log.added - began.log.added },
      restored: lost
        ? [...head.restored, [lost.epoch, lost.writes] as const].slice(-KEPT_HISTORIES)
        : head.restored,
      isSnapshotWanted: undefined,
      snapshotClaimedUntil: undefined,
    }
  })
  if (!ended) return shelf.remove(partIds(id, 0, parts))
  replica.lost = undefined
  replica.isComplete = true
  const replaced = partIds(began.snapshot?.id ?? '', 0, began.snapshot?.parts ?? 0)
  await shelf.remove([...replaced, ...logIds(began, began.log.first, first)])
}
