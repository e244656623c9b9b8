import { FieldError } from '../../../base/errors.ts'
import { readChoice, readFunction, readObject } from '../../../base/fields.ts'
import type { Reporter } from '../../../core/reporter.ts'
import { PLAIN_HEADERS, problem } from '../../../request/problem.ts'
import { detailsCsv, seriesCsv, summaryCsv, viewsCsv } from './csv.ts'
import type { Query, SeriesQuery } from './query.ts'
import type { Reader } from './reader.ts'

export interface RoutesOptions {
  /** Only `true` lets a request in. */
  authorize(request: Request): boolean | Promise<boolean>
}

/** Other parameters are left alone, since routers and caches add their own. */
function queryOf(parameters: URLSearchParams): Query {
  const text = (name: string): string | undefined => parameters.get(name) ?? undefined
  const count = (name: string): unknown =>
    /^\d{1,9}$/.test(text(name) ?? '') ? Number(text(name)) : text(name)
  const flag = (name: string): unknown =>
    /^(?:true|false)$/.test(text(name) ?? '') ? text(name) === 'true' : text(name)
  return {
    days: count('days'),
    limit: count('limit'),
    timeZone: text('timeZone'),
    from: text('from'),
    to: text('to'),
    previous: flag('previous'),
  } as Query
}

function seriesQueryOf(parameters: URLSearchParams): SeriesQuery {
  const [list, value] = ['list', 'value'].map((name) => parameters.get(name) ?? undefined)
  return { ...queryOf(parameters), list, value } as SeriesQuery
}

/** A program that loads a CSV file may count on its columns, so it gets further ones only by asking. */
function wantsAll(parameters: URLSearchParams): boolean {
  return parameters.has('columns') && readChoice(parameters.get('columns'), ['columns'], ['all']) === 'all'
}

const ROUTES = new Map<string, (reader: Reader, given: URLSearchParams) => Promise<BodyInit>>([
  ['summary', async (reader, given) => JSON.stringify(await reader.summary(queryOf(given)))],
  ['details', async (reader, given) => JSON.stringify(await reader.details(queryOf(given)))],
  ['views', async (reader, given) => JSON.stringify(await reader.views(queryOf(given)))],
  ['series', async (reader, given) => JSON.stringify(await reader.series(seriesQueryOf(given)))],
  [
    'extent',
    async (reader, given) => JSON.stringify(await reader.extent({ timeZone: queryOf(given).timeZone })),
  ],
  ['summary.csv', async (reader, given) => summaryCsv(await reader.summary(queryOf(given)))],
  ['details.csv', async (reader, given) => detailsCsv(await reader.details(queryOf(given)), wantsAll(given))],
  ['views.csv', (reader, given) => viewsCsv(reader.allViews(queryOf(given)), wantsAll(given))],
  ['series.csv', async (reader, given) => seriesCsv(await reader.series(seriesQueryOf(given)))],
])

function headersFor(name: string): Record<string, string> {
  if (!name.endsWith('.csv')) return { 'content-type': 'application/json' }
  return {
    'content-type': 'text/csv; charset=utf-8',
    'content-disposition': `attachment; filename="${name}"`,
  }
}

export function createRoutes(
  reader: Reader,
  reporter: Reporter,
  options: RoutesOptions,
): (request: Request) => Promise<Response> {
  const { authorize } = readObject(options, [], ['authorize'])
  readFunction(authorize ?? null, ['authorize'])
  return async (request) => {
    if ((await authorize(request)) !== true)
      return problem(401, 'You need to sign in.', { 'www-authenticate': 'Bearer' })
    const { pathname, searchParams } = new URL(request.url)
    const name = pathname.split('/').findLast(Boolean) ?? ''
    const route = ROUTES.get(name)
    if (!route) return problem(404, `The routes are ${[...ROUTES.keys()].join(', ')}.`)
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return problem(405, 'Use GET.', { allow: 'GET, HEAD' })
    try {
      const body = await route(reader, searchParams)
      return new Response(request.method === 'HEAD' ? null : body, {
        headers: { ...PLAIN_HEADERS, ...headersFor(name) },
      })
    } catch (error) {
      if (error instanceof FieldError) return problem(400, error.message)
      reporter.warn('ANALYTICS_READ_FAILED', `Analytics cannot be read: ${String(error)}`)
      return problem(503, 'The analytics database cannot be read at the moment.')
    }
  }
}
