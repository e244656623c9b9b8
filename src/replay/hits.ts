import type { RequestContext } from '../core/context.ts'
import { createEngine } from '../gate/engine.ts'
import { type Hit, hitOf, isPrefetch, opensPage } from '../insight/analytics/record/hit.ts'
import type { TrustProxy } from '../request/trust.ts'
import type { Log } from './log.ts'
import { LoggedRequest } from './logged-request.ts'
import type { LogRecord } from './record.ts'

function wasServed({ status = 200 }: LogRecord): boolean {
  return status === 200 || status === 304
}

/** The requests of a log that may be page views. Most logs do not say what a request was for, but they do give its status. */
export function* hitsOf(log: Log, trustProxy: TrustProxy | undefined): Generator<Hit> {
  const engine = createEngine({ trustProxy, disableLimits: true, onWarning() {} }, { inMemory: true })
  const { trust } = engine.policy
  const namesBrowsers = log.headers.has('user-agent')
  for (const batch of log.batches()) {
    for (const record of batch) {
      const { time, target, referrer } = record
      if (target === undefined || time < 0 || !wasServed(record)) continue
      const view = new LoggedRequest(record, trust, target)
      const tellsPurpose = (view.header('sec-fetch-dest') ?? view.header('accept')) !== undefined
      // An app's own log may name no method at all.
      const isGet = view.method === 'GET' || record.method === undefined
      if (tellsPurpose ? !opensPage(view) : !isGet || isPrefetch(view)) continue
      // With no limit and no function in its policy, the gate waits for nothing.
      const context = engine.decide(view, undefined, { now: time }) as RequestContext
      const hit = namesBrowsers
        ? hitOf(context, target, referrer)
        : { time, target, referrer, address: context.address, userAgent: undefined }
      if (hit) yield hit
    }
  }
}
