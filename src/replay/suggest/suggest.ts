import type { LimitOptions, Policy } from '../../policy/types.ts'
import { createJudge } from '../judge.ts'
import type { Log } from '../log.ts'
import { judgeLog, type ReplayOptions, replay } from '../replay.ts'
import type { Report, SuggestedLimit } from '../report/report.ts'
import { byName, top } from '../tally/ranking.ts'
import type { Cause } from '../tally/tally.ts'
import { FailurePeaks } from './failure-peaks.ts'
import { findGroups, type RouteGroup, routesOf } from './groups.ts'
import { Peaks, type Traffic } from './peaks.ts'

/** A limit is this many times the peak that this share of its clients stayed within. */
export const HEADROOM = 1.5
export const USUAL_SHARE = 0.99
const NAMED_CLIENTS = 5

/** The next of 10, 15, 20, 30, 40, 50, 60, 80, 100, 150 and so on. */
function roundedUp(count: number): number {
  const unit = 10 ** Math.max(0, String(Math.ceil(count)).length - 2)
  return ([10, 15, 20, 30, 40, 50, 60, 80].find((step) => step * unit >= count) ?? 100) * unit
}

function trafficOf({ windowMinutes, count }: RouteGroup): Traffic {
  const windowMs = windowMinutes * 60_000
  return count ? new FailurePeaks(windowMs, count.status, count.distinct === 'path') : new Peaks(windowMs)
}

/** Limits of 0 in shadow mode make the gate itself say which group and client each request belongs to. */
async function measure(
  log: Log,
  groups: RouteGroup[],
  base: Policy,
  { onProgress }: ReplayOptions,
): Promise<Map<string, Traffic>> {
  const probe: LimitOptions = { limit: 0, window: '1m', mode: 'shadow' }
  const limits = Object.fromEntries(groups.map(({ name }) => [name, probe]))
  const judge = createJudge('', { ...base, limits, rules: groups.map(({ rule }) => rule) }, log)
  const peaks = new Map(groups.map((group) => [group.name, trafficOf(group)]))
  await judgeLog(log, [judge], {
    onProgress,
    onOutcome(record, { client, shadow = [] }) {
      for (const name of shadow) peaks.get(name)?.add(client, record.time, record)
    },
  })
  return peaks
}

/**
 * Proposes a limit for each group of routes, and reports a replay of the policy that they make. `base` says
 * how clients are told apart.
 */
export async function suggest(log: Log, name: string, base: Policy, options: ReplayOptions): Promise<Report> {
  const groups = findGroups(log)
  const peaks = await measure(log, groups, base, options)
  const sized = groups.map((group) => {
    const { name, windowMinutes, floor, count, siteBan, purpose } = group
    const traffic = peaks.get(name) as Traffic
    const usualPeak = traffic.quantile(USUAL_SHARE)
    const limit = roundedUp(Math.max(floor, usualPeak * HEADROOM))
    return {
      name,
      routes: routesOf(group, groups),
      limit,
      window: `${windowMinutes}m`,
      count,
      ban: siteBan,
      purpose,
      requests: traffic.requests,
      clients: traffic.clients,
      usualPeak,
    }
  })
  peaks.clear()
  const policy: Policy = {
    ...base,
    limits: Object.fromEntries(
      sized.map(({ name, limit, window, count, ban }) => [
        name,
        { limit, window, ...(count && { count }), ...(ban && { ban, banScope: 'site' }) },
      ]),
    ),
    rules: groups.map(({ rule }) => rule),
  }
  const { report, tally } = await replay(log, createJudge(name, policy, log), options)
  const limits = sized.map((each): SuggestedLimit => {
    const { refused, clients } = tally.limits.get(each.name) as Cause
    const topClients = top(
      clients,
      NAMED_CLIENTS,
      (a, b) => b[1].refused - a[1].refused || byName(a[0], b[0]),
    ).map(([client, { refused }]) => ({
      client,
      refused,
    }))
    return { ...each, refused, clientsRefused: clients.size, topClients }
  })
  return { ...report, suggestion: { policy, limits } }
}
