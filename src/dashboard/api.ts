import type { Activity } from '../activity/activity.ts'
import type { Duration } from '../base/duration.ts'
import type { Engine } from '../core/engine.ts'
import { readText } from '../core/policy/values.ts'
import { gateOf } from '../gate/gate.ts'
import { PROMETHEUS_CONTENT_TYPE, prometheusText } from '../insight/metrics/prometheus.ts'
import { problem } from '../request/problem.ts'
import type { Access } from './access.ts'
import { activityRoutes } from './activity-routes.ts'
import { joinSiteBans, type ListedBan } from './ban-list.ts'
import { explainRoute } from './explain-route.ts'
import type { UpstreamState } from './live.ts'
import { readFields } from './read-fields.ts'
import { usageRoutes } from './usage-routes.ts'

export type Caller = Access & { readonly address: string | undefined }
export type Handler = (request: Request, caller: Caller) => Promise<Response>
export type Methods = Readonly<Record<string, Handler>>

export interface Sources {
  readonly engine: Engine
  readonly activity: Activity
  /** Brings `activity` up to this moment. */
  refresh(): void | Promise<void>
  upstreams(): readonly UpstreamState[]
  readonly analytics: { routes(options: { authorize: () => boolean }): Handler } | undefined
}

/** The answer of `GET /api/bans`. JSON has no Infinity, so a permanent ban's time left is null. */
export interface BanList {
  total: number
  bans: { key: string; limit: string | null; remainingMs: number | null; scope?: 'site' }[]
}

const MAX_LISTED_BANS = 1000

const parameter = (request: Request, name: string): string | undefined =>
  new URL(request.url).searchParams.get(name) ?? undefined

function banRoutes(engine: Engine): Methods {
  const gate = gateOf(engine)
  // Listing scans a shared store's keys, so callers at one time share a scan.
  let scan: Promise<ListedBan[]> | undefined
  return {
    async GET(request) {
      scan ??= gate
        .bans()
        .then((bans) => joinSiteBans(engine.policy, bans))
        .finally(() => {
          scan = undefined
        })
      const wanted = parameter(request, 'search') ?? ''
      const found = (await scan).filter(({ key }) => key.includes(wanted))
      const bans = found
        .sort((a, b) => b.remainingMs - a.remainingMs || a.key.localeCompare(b.key))
        .slice(0, MAX_LISTED_BANS)
        .map(({ key, limit = null, remainingMs, scope }) => ({ key, limit, remainingMs, scope }))
      return Response.json({ total: found.length, bans } satisfies BanList)
    },
    async POST(request) {
      type Order = { client: string; duration: Duration; limit?: string | null }
      const { client, duration, limit } = await readFields<Order>(request, ['client', 'duration', 'limit'])
      await gate.ban(readText(client, ['client']), duration, { limit: limit ?? undefined })
      scan = undefined
      return Response.json({ banned: true })
    },
    async DELETE(request) {
      const client = readText(parameter(request, 'client'), ['client'])
      const lifted = await gate.unban(client, { limit: parameter(request, 'limit') })
      scan = undefined
      return Response.json({ lifted })
    },
  }
}

/** The routes behind the sign-in, by their path below the dashboard's own. */
export function apiRoutes(sources: Sources): (path: string) => Methods | undefined {
  const { engine, activity, analytics } = sources
  const queries =
    analytics?.routes({ authorize: () => true }) ?? (async () => problem(404, 'Analytics are not set up.'))
  const routes: Record<string, Methods> = {
    '/metrics': {
      async GET() {
        await sources.refresh()
        return new Response(prometheusText(activity.totals), {
          headers: { 'content-type': PROMETHEUS_CONTENT_TYPE },
        })
      },
    },
    ...activityRoutes(sources),
    '/api/bans': banRoutes(engine),
    ...usageRoutes(engine),
    '/api/explain': explainRoute(engine),
  }
  return (path) => (/^\/api\/analytics\/[^/]+$/.test(path) ? { GET: queries } : routes[path])
}
