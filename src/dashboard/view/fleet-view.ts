import { type Archive, holds, isRunning, type Recent, type Traffic } from '../../activity/fleet/format.ts'
import { FleetReader, type Reading, type Slot } from '../../activity/fleet/reader.ts'
import { recordingOf } from '../../activity/host.ts'
import { Period } from '../../activity/period.ts'
import { startOf } from '../../activity/ranges.ts'
import type { Engine } from '../../core/engine.ts'
import type { Documents } from '../../limits/documents.ts'
import { counted, moment } from '../../page/words.ts'
import type { FleetProblem } from '../fleet-types.ts'
import { busyServersOf, serverList } from './servers.ts'
import type { View } from './view.ts'

/** A summary that was replaced is reported for this long. */
const REPLACED_MS = 3_600_000

const readers = new WeakMap<Documents, FleetReader>()

const isRead = <T extends object>(document: T | string | undefined): document is T =>
  typeof document === 'object'

function problemsOf({ slots, failure, readAt }: Reading, now: number): FleetProblem[] {
  const documents = slots.flatMap(({ recent, archive }) => [recent, archive])
  const count = (fault: string): number => documents.filter((each) => each === fault).length
  const replacedAt = Math.max(
    0,
    ...documents.map((each) => (isRead<Recent | Archive>(each) ? each.replacedAt : 0)),
  )
  const at = (time: number): string => `${moment(new Date(time).toISOString())} UTC`
  const problems: (FleetProblem | false)[] = [
    failure !== undefined && {
      kind: 'store',
      message:
        readAt === null
          ? "The store does not answer, so the fleet's traffic cannot be read."
          : `The store does not answer. The other servers' figures are those of ${at(readAt)}.`,
    },
    count('damaged') > 0 && {
      kind: 'damaged',
      message: `Some of the fleet's traffic is left out, because of damage to ${counted(count('damaged'), 'document')} in the store.`,
    },
    replacedAt > now - REPLACED_MS && {
      kind: 'damaged',
      message: `A damaged summary was replaced at ${at(replacedAt)}, so some traffic from before then is missing.`,
    },
    count('newer') > 0 && {
      kind: 'newer',
      message: `Some of the fleet's traffic is left out, because a later release of headgate wrote ${counted(count('newer'), 'document')} in the store.`,
    },
  ]
  return problems.filter((each) => each !== false)
}

/** The parcels that the slot's archive does not hold. */
function parcelsOf({ recent, archive }: Slot): Traffic[] {
  return isRead<Recent>(recent)
    ? recent.parcels.filter(({ id }) => !isRead<Archive>(archive) || id > archive.upTo)
    : []
}

/** What the store has of every server, and what this one has yet to tell it. */
export async function fleetView(engine: Engine): Promise<View> {
  const documents = engine.policy.store.documents as Documents
  const reader = readers.get(documents) ?? new FleetReader(documents)
  readers.set(documents, reader)
  const reading = await reader.read()
  const { now, offsetMs } = reader.time
  const recents = reading.slots.map(({ recent }) => recent).filter(isRead<Recent>)
  const archives = reading.slots.map(({ archive }) => archive).filter(isRead<Archive>)
  const traffic = reading.slots.flatMap(parcelsOf)
  const servers = new Map(recents.flatMap((each) => each.servers).map((facts) => [facts.id, facts]))
  const own = recordingOf(engine)?.publisher?.latest(offsetMs)
  if (own) {
    servers.set(own.facts.id, own.facts)
    const { id } = own.facts
    const home = recents.find(
      (each) => each.servers.some((row) => row.id === id) || each.marks.some(([mark]) => mark === id),
    )
    const rolls = home ? [home] : recents
    traffic.push(...own.batches.filter((batch) => !rolls.some((roll) => holds(roll, batch))), own.pending)
  }
  // While the store is down, nobody can be heard, so nobody is called silent for that.
  const heardBy = reading.readAt ?? now
  const roll = {
    servers: [...servers.values()],
    marks: recents.flatMap(({ marks }) => marks),
    self: own?.facts.id,
    heardBy,
  }
  const problems = problemsOf(reading, now)
  const dayStart = startOf('24h', now)
  return {
    scope: 'fleet',
    now,
    since: Math.min(now, own?.facts.startedAt ?? now, ...recents.map(({ since }) => since)),
    health: roll.servers.filter((each) => isRunning(each, heardBy)).map(({ health }) => health),
    events: [...traffic.toReversed(), ...archives].map(({ events }) =>
      events.filter(({ time }) => time >= dayStart),
    ),
    problems,
    failure: own ? undefined : reading.failure,
    period: (range) =>
      new Period(
        range,
        now,
        [...archives.map(({ histories }) => histories[range]), ...traffic.map(({ history }) => history)],
        true,
      ),
    fleet: (period) => ({ ...serverList(roll, period), readAt: reading.readAt, problems }),
    busyServers: (period) => busyServersOf(roll, period),
  }
}
