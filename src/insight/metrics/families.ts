import type { BotCounts, LimitCounts, MetricsSnapshot } from '../../activity/snapshot.ts'

export type Labels = Record<string, string>
export type Sample = readonly [labels: Labels, value: number]

/** One metric, as Prometheus and OpenTelemetry both get it. */
export interface Family {
  /** Without `headgate_` and `_total`. */
  readonly name: string
  readonly type: 'counter' | 'gauge'
  readonly help: string
  samples(snapshot: MetricsSnapshot): Sample[]
}

const alone = (value: number | undefined): Sample[] => (value === undefined ? [] : [[{}, value]])

function by<T>(label: string, table: Record<string, T>, read: (entry: T) => number = Number): Sample[] {
  return Object.entries(table).map(([name, entry]) => [{ [label]: name }, read(entry)])
}

/** The samples of those limits that have any. */
function ofLimits(read: (counts: LimitCounts) => Sample[]): Family['samples'] {
  return ({ limits }) =>
    Object.entries(limits).flatMap(([limit, counts]) =>
      read(counts).map(([labels, value]): Sample => [{ limit, ...labels }, value]),
    )
}

function ofBots(field: keyof BotCounts): Family['samples'] {
  return ({ bots = {} }) =>
    Object.entries(bots).map(([name, counts]): Sample => {
      const [kind, bot = kind, verification = kind] = name.split(' ')
      return [{ class: kind, bot, verification }, counts[field]]
    })
}

function counter(name: string, help: string, samples: Family['samples']): Family {
  return { name, type: 'counter', help, samples }
}

function gauge(name: string, help: string, samples: Family['samples']): Family {
  return { name, type: 'gauge', help, samples }
}

export const FAMILIES: readonly Family[] = [
  counter('requests', 'Requests that the gate checked.', ({ requests }) => alone(requests)),
  counter('refusals', 'Requests that the gate refused.', ({ refused }) => by('reason', refused)),
  counter('answers', 'Redirects and preflights that the gate answered.', ({ answered }) =>
    by('reason', answered),
  ),
  counter('limit_decisions', 'What each limit decided.', ({ limits }) =>
    Object.entries(limits).flatMap(([limit, { allowed, refused, wouldRefuse }]): Sample[] => [
      [{ limit, outcome: 'allowed' }, allowed],
      [{ limit, outcome: 'refused' }, refused],
      [{ limit, outcome: 'would-refuse' }, wouldRefuse],
    ]),
  ),
  counter('limit_bans', 'Bans under each limit.', ({ limits }) => by('limit', limits, ({ bans }) => bans)),
  counter(
    'limit_settled_units',
    'The true costs that replaced estimates.',
    ofLimits(({ settledUnits }) => alone(settledUnits)),
  ),
  counter(
    'limit_unsettled',
    'Requests whose estimate stands, since no true cost was found.',
    ofLimits(({ unsettled = {} }) => by('cause', unsettled)),
  ),
  counter(
    'limit_unsettled_units',
    'The estimates that stand.',
    ofLimits(({ unsettledUnits }) => alone(unsettledUnits)),
  ),
  counter(
    'limit_thresholds',
    'Times that a key reached a warnAt share.',
    ofLimits(({ thresholds = {} }) => by('share', thresholds)),
  ),
  counter(
    'limit_challenges',
    'Requests that got the challenge page.',
    ofLimits(({ challenged }) => alone(challenged)),
  ),
  counter(
    'limit_passes',
    'Requests that drew on the pass of a solved challenge.',
    ofLimits(({ passes }) => alone(passes)),
  ),
  counter(
    'limit_delays',
    'Requests that a growing delay held, or in shadow mode would have.',
    ofLimits(({ delayed, wouldDelay = 0 }) =>
      delayed === undefined ? [] : by('outcome', { delayed, 'would-delay': wouldDelay }),
    ),
  ),
  counter(
    'limit_delay_seconds',
    'The sum of the holds of a growing delay.',
    ofLimits(({ delayMs }) => alone(delayMs && delayMs / 1000)),
  ),
  counter('bans', 'Bans that began, by a limit, by a trap or by hand.', ({ bans }) => alone(bans)),
  counter('unbans', 'Bans that were lifted by hand.', ({ unbans }) => alone(unbans)),
  counter('changes', 'Overrides, resets and turns of the maintenance switch.', ({ changes }) =>
    by('action', { ...changes }),
  ),
  counter('errors', 'Functions of the policy that threw or hung.', ({ errors }) => alone(errors)),
  counter('security_events', 'Sign-in and session events.', ({ security }) => by('kind', security)),
  counter('bot_requests', 'Requests whose user agent is a bot.', ofBots('requests')),
  counter('bot_refusals', 'Those of them that the gate refused.', ofBots('refused')),
  counter('bot_would_refuse', 'Those that bots in shadow mode would have refused.', ofBots('wouldRefuse')),
  gauge('list_down', 'Processes whose last read of a list of ranges failed.', ({ lists = {} }) =>
    by('list', lists, ({ down }) => down),
  ),
  counter('list_outages', 'Times that a list of ranges began to fail.', ({ lists = {} }) =>
    by('list', lists, ({ outages }) => outages),
  ),
  gauge('list_ranges', 'Ranges in the copy of a list that is in use.', ({ lists = {} }) =>
    by('list', lists, ({ ranges, loaded }) => Math.round(ranges / Math.max(1, loaded))),
  ),
  gauge('store_down', 'Processes that cannot reach a store.', ({ stores }) =>
    by('store', stores, ({ down }) => down),
  ),
  counter('store_outages', 'Outages of a store.', ({ stores }) =>
    by('store', stores, ({ outages }) => outages),
  ),
  gauge('upstream_down', 'Processes that see an upstream as down.', ({ upstreams }) =>
    by('upstream', upstreams, ({ down }) => down),
  ),
  counter('upstream_outages', 'Outages of an upstream.', ({ upstreams }) =>
    by('upstream', upstreams, ({ outages }) => outages),
  ),
  counter('analytics_recorded', 'Page views written.', ({ analytics }) => alone(analytics?.recorded)),
  counter('analytics_dropped', 'Page views lost unwritten.', ({ analytics }) => alone(analytics?.dropped)),
  counter('analytics_failures', 'Writes of page views that failed.', ({ analytics }) =>
    alone(analytics?.failures),
  ),
  gauge('analytics_queued', 'Page views waiting to be written.', ({ analytics }) => alone(analytics?.queued)),
  counter('alerts', 'Webhook alerts.', ({ alerts }) => by('outcome', { ...alerts })),
  counter('log_dropped_lines', 'Log lines that the proxy could not write.', ({ droppedLogLines }) =>
    by('destination', { ...droppedLogLines }),
  ),
]
