import type { Judge } from './judge.ts'
import type { Log, OnProgress } from './log.ts'
import type { LogRecord } from './record.ts'
import type { Report } from './report/report.ts'
import type { BotTally } from './tally/bots.ts'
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
  const difference = new Difference()
  await judgeLog(log, [judge, other], {
    onProgress,
    onOutcome(record, outcome, otherOutcome) {
      tally.add(record, outcome)
      bots?.add(record, outcome)
      if (otherOutcome) difference.add(outcome, otherOutcome)
    },
  })
  const report: Report = {
    version: 1,
    policy: judge.name,
    ...tally.results(top),
    undecided: judge.undecided(),
  }
  if (bots && log.headers.has('user-agent')) report.bots = bots.results(top)
  else if (bots)
    report.undecided.push({ part: 'traffic by bot', needs: 'the user-agent header', instead: 'left out' })
  if (other)
    report.comparison = { policy: other.name, ...difference.results(top), undecided: other.undecided() }
  return { report, tally }
}
