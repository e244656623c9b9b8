import type { Health } from '../../activity/fleet/format.ts'
import { type HealthCounts, mergeSnapshots } from '../../activity/snapshot.ts'
import type { Engine } from '../../core/engine.ts'
import { counted, figure } from '../../page/words.ts'
import type { View } from './view.ts'

export interface HealthRow {
  kind: 'store' | 'upstream' | 'list' | 'analytics' | 'alerts'
  name: string
  up: boolean
  note: string
}

export type UpstreamState = { readonly url: string; readonly health: string }

const sumOf = (all: readonly Health[]): Health =>
  mergeSnapshots(all.map((health) => ({ ...mergeSnapshots([]), ...health })))

/** `upstreams` are this server's own. Another's appear once they have had an outage. */
export function healthOf(engine: Engine, view: View, upstreams: readonly UpstreamState[]): HealthRow[] {
  const { stores, upstreams: troubled, lists = {}, analytics, alerts } = sumOf(view.health)
  const servers = view.health.length
  function note({ down = 0, outages = 0 }: Partial<HealthCounts> = {}): string {
    if (down > 0 && servers > 1) return `down for ${figure(down)} of ${counted(servers, 'server')}`
    return outages > 0 ? `outages noticed: ${figure(outages)}` : 'no outages'
  }
  const rows = Object.entries(stores).map(
    ([name, health]): HealthRow => ({ kind: 'store', name, up: health.down === 0, note: note(health) }),
  )
  // A store gives its name with its first outage.
  const shared = engine.stores.all.filter((store) => store.shared).length
  const isUnread = view.problems.some(({ kind }) => kind === 'store')
  if (shared > rows.length)
    rows.push({
      kind: 'store',
      name: 'Shared store',
      up: !isUnread,
      note: isUnread ? 'does not answer' : note(),
    })
  if (shared === 0) rows.push({ kind: 'store', name: 'Memory', up: true, note: 'counts stay on this server' })

  const own = new Map(upstreams.map(({ url, health }) => [url, health]))
  const isFleet = view.scope === 'fleet'
  const outages = new Map(Object.entries(troubled))
  for (const name of new Set([...own.keys(), ...(isFleet ? outages.keys() : [])])) {
    const up = (own.get(name) ?? 'up') === 'up' && !(servers > 1 && outages.get(name)?.down)
    rows.push({ kind: 'upstream', name, up, note: note(outages.get(name)) })
  }

  for (const [name, list] of Object.entries(lists)) {
    const { down, loaded, ranges } = list
    const size = loaded > 0 ? counted(Math.round(ranges / loaded), 'range') : 'not loaded'
    const copy = down > 0 && loaded > 0 ? `${size} from its last good copy` : size
    rows.push({ kind: 'list', name, up: down === 0, note: `${copy}, ${note(list)}` })
  }

  const lately = analytics || alerts ? view.period('2m').counts : undefined
  if (analytics) {
    const { recorded, queued, dropped } = analytics
    const note = `${figure(recorded)} recorded, ${figure(queued)} waiting, ${figure(dropped)} dropped`
    rows.push({ kind: 'analytics', name: 'Page views', up: !lately?.has('analytics-failures'), note })
  }
  if (alerts) {
    const note = `${figure(alerts.sent)} sent, ${figure(alerts.failed + alerts.dropped)} lost`
    rows.push({ kind: 'alerts', name: 'Webhook', up: !lately?.has('alerts-failed'), note })
  }
  return rows
}
