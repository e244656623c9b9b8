import { VERSION } from '../../base/version.ts'
import type { Engine } from '../../core/engine.ts'
import type { Documents } from '../../limits/documents.ts'
import { proxyParts } from '../host.ts'
import { shorten } from '../shorten.ts'
import type { HealthCounts, MetricsSnapshot } from '../snapshot.ts'
import type { Health, ServerFacts } from './format.ts'
import { policyDigest } from './policy-digest.ts'

/** A gate as a member of its fleet. */
export interface Server {
  readonly engine: Engine
  readonly documents: Documents
  /** The name that its policy gives it now. */
  name(): string | undefined
  /** Whether its controls are up to date. */
  isCurrent(): boolean
}

const MAX_NAME = 100
const HEALTH_ROWS = 10

/** No import names the module, so that a bundle for the edge needs none. */
function hostName(): string {
  const host = globalThis.process as Partial<typeof process> | undefined
  try {
    return host?.getBuiltinModule?.('node:os').hostname() || host?.env?.HOSTNAME || 'server'
  } catch {
    // An edge runtime may have the function only to throw.
    return 'server'
  }
}

export const nameOf = (server: Server): string => shorten(server.name() ?? hostName(), MAX_NAME)

function worst<Counts extends HealthCounts>(table: Record<string, Counts>): Record<string, Counts> {
  const rows = Object.entries(table).sort(([, a], [, b]) => b.down - a.down)
  return Object.fromEntries(
    rows
      .slice(0, HEALTH_ROWS)
      .map(([name, counts]) => [shorten(name, MAX_NAME), { ...counts, down: Math.sign(counts.down) }]),
  )
}

function healthOf({ stores, upstreams, lists, analytics, alerts }: MetricsSnapshot): Health {
  const { recorded = 0, queued = 0, dropped = 0, failures = 0 } = analytics ?? {}
  return {
    stores: worst(stores),
    upstreams: worst(upstreams),
    ...(lists && { lists: worst(lists) }),
    ...(analytics && { analytics: { recorded, queued, dropped, failures } }),
    ...(alerts && { alerts: { sent: alerts.sent, failed: alerts.failed, dropped: alerts.dropped } }),
  }
}

/** What a server's row says of it, apart from its id and its times. */
export function describe(
  server: Server,
  totals: MetricsSnapshot,
): Pick<ServerFacts, 'name' | 'kind' | 'release' | 'policy' | 'controlsCurrent' | 'health'> {
  const { engine } = server
  return {
    name: nameOf(server),
    kind: proxyParts.has(engine) ? 'proxy' : 'process',
    release: VERSION,
    policy: policyDigest(engine.policy),
    controlsCurrent: server.isCurrent(),
    health: healthOf(totals),
  }
}
