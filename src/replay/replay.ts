import type { Judge } from './judge.ts'
import type { Log, OnProgress } from './log.ts'
import { MemoryWatch } from './memory-watch.ts'
import type { LogRecord } from './record.ts'
import type { Report } from './report/report.ts'
import type { BotTally } from './tally/bots.ts'
import { Clients } from './tally/by-client.ts'
import { Difference } from './tally/difference.ts'
import { type Outcome, Tally } from './tally/tally.ts'

export interface Observer {
  /** Gets the outcome from the first judge, and from the second if there is one. */
  onOutcome(record: LogRecord, outcome: Outcome, other: Outcome | undefined): void
  /** Awaited between batches, so that a slow reader of the output holds the replay back. */
  onBatch?(): Promise<void>
  onProgress?: OnProgress
}

/** Puts every request of a log, in order, to one judge or to two. */
export async function judgeLog(
  log: Log,
  [judge, second]: readonly [Judge, Judge?],
  observer: Observer,
): Promise<void> {
  const memory = new MemoryWatch(log.requests)
  let done = 0
  for (const batch of log.batches()) {
    for (let index = 0; index < batch.length; index++) {
      const record = batch[index]
      // Only a policy with functions of its own makes a promise; waiting for a plain value would double the time.
      let outcome = judge.decide(record)
      if (outcome instanceof Promise) outcome = await outcome
      let other = second?.decide(record)
      if (other instanceof Promise) other = await other
      observer.onOutcome(record, outcome, other)
    }
    done += batch.length
    memory.check(done)
    observer.onProgress?.('Replaying', done, log.requests)
    await observer.onBatch?.()
  }
}

export interface ReplayOptions {
  /** How many clients and paths to list. */
  top: number
  /** A second policy, to compare with. */
  other?: Judge
  /** Adds the traffic of bots to the report. */
  bots?: BotTally | undefined
  onProgress?: OnProgress
}

export async function replay(
  log: Log,
  judge: Judge,
  { top, other, bots, onProgress }: ReplayOptions,
): Promise<{ report: Report; tally: Tally }> {
  const tally = new Tally(log, judge.limits)
  const difference = new Difference(tally)
  const second = { refused: 0, shadowRefused: 0, clients: new Clients() }
  await judgeLog(log, [judge, other], {
    onProgress,
    onOutcome(record, outcome, otherOutcome) {
      tally.add(record, outcome)
      bots?.add(record, outcome)
      if (!otherOutcome) return
      const { isRefused, client, shadow } = otherOutcome
      if (isRefused !== outcome.isRefused) difference.add(record, outcome, isRefused)
      if (isRefused) {
        second.refused++
        second.clients.include(client)
      } else if (shadow?.length) second.shadowRefused++
    },
  })
  const report: Report = {
    version: 1,
    policy: judge.name,
    ...tally.results(top),
    ...judge.findings(top),
  }
  if (bots && log.headers.has('user-agent')) report.bots = bots.results(top)
  else if (bots)
    report.undecided.push({ part: 'traffic by bot', needs: 'the user-agent header', instead: 'left out' })
  if (other) {
    const { refused, shadowRefused, clients } = second
    const totals = { refused, clientsRefused: clients.size, shadowRefused }
    report.comparison = { policy: other.name, ...totals, ...difference.results(top), ...other.findings(top) }
  }
  return { report, tally }
}
