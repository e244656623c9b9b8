import { DAY_MS } from '../../base/duration.ts'
import { HeadgateError } from '../../base/errors.ts'
import { dateOf } from '../../insight/analytics/days.ts'
import { cutOffOf, type NotedRetention, SWEEP_EVERY_MS } from '../../insight/analytics/write/retention.ts'
import { span } from '../../page/words.ts'
import type { Log } from '../../replay/log.ts'
import type { ImportFlags } from '../import.ts'

/** A server that has missed its sweep by this much is taken to have stopped. */
const RUNNING_MS = 1.5 * SWEEP_EVERY_MS

/** How long the servers that record to the database keep a day, and how that is known. */
export interface Retention {
  readonly ms: number
  readonly source: 'server' | 'flag' | 'default'
}

/** `givenMs` is the flag's value or the default. A server that is running deletes by its own, whatever the flag says. */
export function retentionOf(
  flags: ImportFlags,
  givenMs: number,
  noted: NotedRetention | undefined,
  now: number,
): Retention {
  const hasFlag = flags.retention !== undefined
  if (noted && (!hasFlag || (now - noted.sweptAt < RUNNING_MS && noted.retentionMs <= givenMs)))
    return { ms: noted.retentionMs, source: 'server' }
  return { ms: givenMs, source: hasFlag ? 'flag' : 'default' }
}

/** Stops an import whose oldest days a server would delete at its next sweep. */
export function checkRetention({ ms, source }: Retention, { firstTime, lastTime }: Log, now: number): void {
  const cutOff = cutOffOf(ms, now)
  if (firstTime >= cutOff) return
  const firstDay = Math.floor(firstTime / DAY_MS)
  const keeper = {
    server: `a server that records to this database keeps only ${span(ms)}`,
    flag: `--retention says that your servers keep only ${span(ms)}`,
    default: `a server keeps only ${span(ms)} by default`,
  }[source]
  const then =
    source === 'server' ? 'restart them and import again' : 'then import with the same value in --retention'
  throw new HeadgateError(
    'IMPORT_PAST_RETENTION',
    [
      `The log begins on ${dateOf(firstDay)}, but ${keeper} and would delete what is older, so nothing was imported.`,
      `Set the analytics option retention to forever, or to more than ${Math.floor(now / DAY_MS) - firstDay}d, on every server that records here, ${then}.`,
      ...(lastTime >= cutOff ? ['To import only the days that are kept, add --skip-expired.'] : []),
    ].join(' '),
  )
}
