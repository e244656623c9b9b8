import type { Activity } from '../activity/activity.ts'
import type { Engine } from '../core/engine.ts'
import { PROMETHEUS_CONTENT_TYPE, prometheusText } from '../insight/metrics/prometheus.ts'
import type { Operator } from '../operator/types.ts'
import { problem } from '../request/problem.ts'
import type { Access } from './access.ts'
import { activityRoutes } from './activity-routes.ts'
import { explainRoute } from './explain-route.ts'
import type { UpstreamState } from './live.ts'
import { operatorRoutes } from './operator-routes.ts'
import { routeLimitsRoute } from './route-limits.ts'
import { usageRoutes } from './usage-routes.ts'

export type Caller = Access & Pick<Operator, 'address' | 'dashboardPath'>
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
    ...operatorRoutes(engine),
    ...usageRoutes(engine),
    '/api/route-limits': routeLimitsRoute(engine),
    '/api/explain': explainRoute(engine),
  }
  return (path) => (/^\/api\/analytics\/[^/]+$/.test(path) ? { GET: queries } : routes[path])
}
