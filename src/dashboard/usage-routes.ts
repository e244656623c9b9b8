import { readClock } from '../base/clock.ts'
import { FieldError, HeadgateError, wrongValue } from '../base/errors.ts'
import { readObject } from '../base/fields.ts'
import type { Engine } from '../core/engine.ts'
import type { NamedLimit } from '../core/types.ts'
import { calendarUnitOf } from '../limits/meter.ts'
import { problem } from '../request/problem.ts'
import { usageCsv, usageJson } from '../usage/formats.ts'
import { keptPeriods } from '../usage/periods.ts'
import { usageReport } from '../usage/report.ts'
import type { UsageQuery, UsageReport } from '../usage/types.ts'

/** The answer of `GET /api/quotas`: the limits that the Usage view offers, each with its kept periods. */
export type QuotaList = { name: string; periods: string[] }[]

type Route = { GET(request: Request): Promise<Response> }

const OFFERED_PERIODS = 62
/** What the policy or its store cannot give, however often it is asked. */
const CONFLICTS = ['NO_HISTORY', 'PERIOD_NOT_KEPT', 'STORE_CANNOT_LIST', 'USAGE_TOO_LARGE']

function queryOf(request: Request): UsageQuery {
  const given = Object.fromEntries(new URL(request.url).searchParams)
  const { key, limit, period, top } = readObject(given, ['query'], ['key', 'limit', 'period', 'top'])
  if (top !== undefined && !/^[1-9]\d{0,8}$/.test(top)) wrongValue(['top'], top, 'a whole number, 1 or more')
  return { key, limit, period, top: top === undefined ? undefined : Number(top) }
}

function streamOf(pieces: Iterable<string>): ReadableStream<Uint8Array> {
  const iterator = pieces[Symbol.iterator]()
  const encoder = new TextEncoder()
  return new ReadableStream({
    pull(stream) {
      const { done, value } = iterator.next()
      if (done) stream.close()
      else stream.enqueue(encoder.encode(value))
    },
  })
}

/** With the error's code, so that `headgate usage --admin` fails as it would on the store. */
function refusal(error: unknown): Response {
  if (!(error instanceof HeadgateError)) throw error
  const status = error instanceof FieldError ? 400 : CONFLICTS.includes(error.code) ? 409 : 503
  return problem(status, error.message, {}, error.code)
}

const isQuota = ({ budget, costSource, thresholds }: NamedLimit): boolean =>
  Boolean(costSource || thresholds) || budget.windows.some(calendarUnitOf)

export function usageRoutes(engine: Engine): Record<string, Route> {
  // Listing scans a store's keys and holds every row, so one runs at a time.
  let listing: Promise<unknown> = Promise.resolve()
  function read(query: UsageQuery): Promise<UsageReport> {
    if (query.key !== undefined) return usageReport(engine.policy, query)
    const report = listing.then(() => usageReport(engine.policy, query))
    listing = report.then(
      () => {},
      () => {},
    )
    return report
  }
  const route = (format: (report: UsageReport) => Iterable<string>, type: string): Route => ({
    async GET(request) {
      try {
        const body = streamOf(format(await read(queryOf(request))))
        return new Response(body, { headers: { 'content-type': type } })
      } catch (error) {
        return refusal(error)
      }
    },
  })
  return {
    '/api/usage': route(usageJson, 'application/json'),
    '/api/usage.csv': route(usageCsv, 'text/csv; charset=utf-8'),
    '/api/quotas': {
      async GET() {
        const { limits, clock } = engine.policy
        const now = readClock(clock) ?? Date.now()
        const quotas: QuotaList = [...limits.byName.values()].filter(isQuota).map((limit) => ({
          name: limit.name,
          periods: limit.budget.historyMeter ? keptPeriods(limit, now, OFFERED_PERIODS) : [],
        }))
        return Response.json(quotas.sort((a, b) => Math.sign(b.periods.length) - Math.sign(a.periods.length)))
      },
    },
  }
}
