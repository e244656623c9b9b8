import * as api from '@opentelemetry/api'
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics'
import { describe, expect, it, onTestFinished } from 'vitest'
import { engineOf } from '../../src/gate/gate.ts'
import {
  createMetrics,
  mergeSnapshots,
  prometheusText,
  reportToOpenTelemetry,
} from '../../src/insight/index.ts'
import { errorOf, identify, START, testGate } from '../gate/support.ts'

const policy = {
  limits: {
    api: { limit: 4, window: '1m', ban: '1m' },
    trial: { limit: 1, window: '1m', mode: 'shadow' as const },
    idle: { limit: 9, window: '1m' },
  },
  rules: [
    { path: '/api/**', limit: ['api', 'trial'] },
    { path: '/old', redirect: '/new' },
    { path: '/account', require: 'user' as const },
  ],
  identify,
}

async function busyGate() {
  const tested = testGate(policy)
  const metrics = createMetrics({ gate: tested.gate })
  await tested.statuses(6, '/api/secret-page')
  await tested.status('/old')
  await tested.status('/account')
  return { ...tested, metrics }
}

describe('events', () => {
  it('keep address and user apart, and hold no key, cookie or query', async () => {
    const { visit, events } = testGate({
      identify,
      limits: {
        keyed: { limit: 0, window: '1m', by: ['user', 'header:x-api-key', 'cookie:sid'] },
        banning: { limit: 0, window: '1m', by: 'header:x-api-key', ban: '1m' },
        trial: { limit: 0, window: '1m', by: 'cookie:sid', mode: 'shadow' },
      },
      rules: ['keyed', 'banning', 'trial'].map((limit) => ({ path: `/${limit}`, limit })),
    })
    const headers = { user: 'ada', 'x-api-key': 'hush-key', cookie: 'sid=hush-cookie' }
    for (const path of ['/keyed', '/banning', '/trial']) await visit(`${path}?token=hush-query`, { headers })
    expect(events[0]).toMatchObject({
      type: 'refused',
      time: START,
      address: '203.0.113.7',
      user: 'ada',
      path: '/keyed',
    })
    expect(events.at(-1)).toMatchObject({ type: 'would-refuse', limit: 'trial' })
    expect(JSON.stringify(events)).not.toContain('hush')
  })
})

describe('metrics', () => {
  it('count requests, refusals, shadow results, bans and pressure', async () => {
    const { metrics } = await busyGate()
    expect(metrics.snapshot()).toMatchObject({
      requests: 8,
      refused: { banned: 2, 'sign-in': 1 },
      answered: { redirect: 1 },
      bans: 1,
      limits: {
        api: { allowed: 4, refused: 2, wouldRefuse: 0, bans: 1, usage: [1, 1, 1, 0, 3], usageSum: 4.5 },
        trial: { allowed: 1, refused: 0, wouldRefuse: 3 },
        idle: { allowed: 0 },
      },
    })
  })

  it('count a request once, however often it is checked', async () => {
    const { gate } = testGate(policy)
    const metrics = createMetrics({ gate })
    const request = new Request('http://app.example/api/a')
    await gate.check(request, { address: '203.0.113.7' })
    await gate.check(request, { address: '203.0.113.7', limit: ['api', 'idle'] })
    metrics.close()
    await gate.check(new Request('http://app.example/api/a'), { address: '203.0.113.7' })
    expect(metrics.snapshot()).toMatchObject({
      requests: 1,
      limits: { api: { allowed: 1 }, idle: { allowed: 1 } },
    })
  })

  it('are Prometheus text named headgate_*, with no path or client', async () => {
    const text = (await busyGate()).metrics.text()
    for (const line of text.trimEnd().split('\n')) {
      expect(line).toMatch(
        /^# (HELP|TYPE) headgate_\w+ \S|^headgate_\w+(\{\w+="[^"]*"(,\w+="[^"]*")*\})? [\d.]+$/,
      )
    }
    expect(text).toContain('# TYPE headgate_requests_total counter\nheadgate_requests_total 8\n')
    expect(text).toContain('headgate_limit_decisions_total{limit="trial",outcome="would-refuse"} 3\n')
    expect(text).toContain('headgate_limit_usage_ratio_bucket{limit="api",le="0.75"} 3\n')
    expect(text).toContain('headgate_limit_usage_ratio_bucket{limit="api",le="+Inf"} 6\n')
    expect(text).not.toMatch(/secret-page|203\.0|\/api|\/account/)
  })

  it('follow outages and security events, with names escaped and bounded', () => {
    const { gate } = testGate({})
    const metrics = createMetrics({ gate, alerts: { stats: () => ({ sent: 2, failed: 0, dropped: 0 }) } })
    const { reporter } = engineOf(gate)
    reporter.emit({ type: 'store-down', store: 'a"b\\c\nd', error: new Error('gone') })
    reporter.emit({ type: 'upstream-down', upstream: 'one' })
    reporter.emit({ type: 'upstream-up', upstream: 'one' })
    reporter.emit({ type: 'security', kind: 'lock', account: 'abc' })
    for (let index = 0; index < 1500; index++) reporter.emit({ type: 'upstream-down', upstream: `u${index}` })
    expect(metrics.text().split('\n')).toEqual(
      expect.arrayContaining([
        'headgate_store_down{store="a\\"b\\\\c\\nd"} 1',
        'headgate_upstream_down{upstream="one"} 0',
        'headgate_upstream_outages_total{upstream="one"} 1',
        'headgate_security_events_total{kind="lock"} 1',
        'headgate_alerts_total{outcome="sent"} 2',
      ]),
    )
    expect(Object.keys(metrics.snapshot().upstreams)).toHaveLength(1001)
  })

  it('add up across processes', async () => {
    const other = testGate({ limits: { constructor: { limit: 1, window: '1m' } } })
    const one = JSON.parse(JSON.stringify((await busyGate()).metrics.snapshot()))
    const sum = mergeSnapshots([one, one, createMetrics({ gate: other.gate }).snapshot()])
    expect(sum).toMatchObject({
      requests: 16,
      limits: { api: { usage: [2, 2, 2, 0, 6] }, constructor: { allowed: 0 } },
    })
    expect(one.requests).toBe(8)
    expect(prometheusText(mergeSnapshots([]))).toContain('headgate_requests_total 0')
  })

  it('refuse a policy in place of a gate', () => {
    expect(errorOf(() => createMetrics({ gate: policy as never })).message).toMatch(/^gate must be a gate/)
  })
})

describe('OpenTelemetry', () => {
  it('gets the counts through the SDK', async () => {
    const reader = new (class extends MetricReader {
      protected async onForceFlush() {}
      protected async onShutdown() {}
    })()
    api.metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }))
    onTestFinished(() => api.metrics.disable())
    const { gate, statuses } = testGate({ limit: 2, window: '1m' })
    reportToOpenTelemetry({ gate, api })
    await statuses(3)
    const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0]
    const points = (name: string) => metrics.find(({ descriptor }) => descriptor.name === name)?.dataPoints
    expect(points('headgate.requests')).toMatchObject([{ value: 3 }])
    expect(points('headgate.refusals')).toMatchObject([{ value: 1, attributes: { reason: 'limit' } }])
  })

  it('puts the verdict on the active span until it is stopped', async () => {
    const seen: object[] = []
    const span = { isRecording: () => true, setAttributes: (attributes: object) => seen.push(attributes) }
    const { gate, statuses } = testGate({ limit: 1, window: '1m' })
    const stop = reportToOpenTelemetry({
      gate,
      api: { metrics: api.metrics, trace: { getActiveSpan: () => span } },
    })
    await statuses(2)
    stop()
    await statuses(1)
    expect(seen).toMatchObject([
      { 'headgate.allowed': true, 'headgate.reason': 'ok' },
      { 'headgate.allowed': false, 'headgate.reason': 'limit', 'headgate.limit': 'default' },
    ])
  })
})

describe('metrics of outcomes and quotas', () => {
  const lines = (text: string, name: string) =>
    text.split('\n').filter((line) => line.startsWith(`headgate_${name}`))

  it('add up true costs, standing estimates and thresholds, from zero', async () => {
    const { gate, visit } = testGate({
      limits: {
        tokens: { limit: 1000, window: 'month', cost: 50, settle: 'header:x-cost', warnAt: [0.5, 1] },
        failures: { limit: 5, window: '1h', count: { status: '5xx' } },
      },
      rules: [{ path: '/**', limit: ['tokens', 'failures'] }],
    })
    const metrics = createMetrics({ gate })
    expect(lines(metrics.text(), 'limit_settled')).toEqual([
      'headgate_limit_settled_units_total{limit="tokens"} 0',
    ])
    for (const cost of ['50', '400', '-1'])
      await (await visit()).finish(new Response('', { headers: { 'x-cost': cost } }))
    await (await visit()).finish(new Response('', { status: 500 }))
    const text = prometheusText(mergeSnapshots([metrics.snapshot(), metrics.snapshot()]))
    expect(['settled', 'unsettled', 'thresholds'].flatMap((name) => lines(text, `limit_${name}`))).toEqual([
      'headgate_limit_settled_units_total{limit="tokens"} 900',
      'headgate_limit_unsettled_total{limit="tokens",cause="missing"} 0',
      'headgate_limit_unsettled_total{limit="tokens",cause="invalid"} 2',
      'headgate_limit_unsettled_total{limit="tokens",cause="unreadable"} 0',
      'headgate_limit_unsettled_total{limit="tokens",cause="aborted"} 0',
      'headgate_limit_unsettled_units_total{limit="tokens"} 100',
      'headgate_limit_thresholds_total{limit="tokens",share="1"} 0',
      'headgate_limit_thresholds_total{limit="tokens",share="0.5"} 2',
    ])
  })

  it('show no use of a budget by requests that only had to fit', async () => {
    const { gate, visit } = testGate({ limit: 2, window: '1h', count: { status: 401 } })
    const metrics = createMetrics({ gate })
    for (const status of [200, 200, 200, 401, 200]) await (await visit()).finish({ status })
    expect(metrics.snapshot().limits.default).toMatchObject({
      allowed: 5,
      usage: [4, 1, 0, 0, 0],
      usageSum: 0.5,
    })
  })

  it('leave an unlimited plan out of the histogram', async () => {
    const { gate, status } = testGate({
      identify,
      by: 'user',
      limit: 2,
      window: '1h',
      tiers: { partner: Infinity },
    })
    const metrics = createMetrics({ gate })
    await status('/', { headers: { user: 'a', tier: 'partner' } })
    await status('/', { headers: { user: 'b' } })
    expect(metrics.snapshot().limits.default).toMatchObject({
      allowed: 2,
      usage: [0, 1, 0, 0, 0],
      usageSum: 0.5,
    })
  })

  it('count a ban from the site once, whether a trap or a limit began it', async () => {
    const { gate, statuses } = testGate({
      limits: { login: { limit: 1, window: '1h', ban: '1h', banScope: 'site' } },
      rules: [
        { path: '/login', limit: 'login' },
        { path: '/.env', ban: '1d' },
      ],
    })
    const metrics = createMetrics({ gate })
    await statuses(3, '/login')
    await statuses(2, '/.env', { address: '203.0.113.8' })
    await statuses(1, '/.env', { address: '203.0.113.9', headers: { 'sec-fetch-site': 'cross-site' } })
    await gate.unban('203.0.113.7', { limit: 'login' })
    expect(metrics.snapshot()).toMatchObject({
      ...{ requests: 6, bans: 2, unbans: 1, refused: { banned: 4, trap: 1 } },
      limits: { login: { allowed: 1, bans: 1 } },
    })
  })
})

it('counts changes by action, with no label from a reason or an actor', async () => {
  const { gate } = testGate({ limit: 1, window: '1m' })
  const metrics = createMetrics({ gate })
  for (const on of [true, false]) await gate.maintenance(on, { reason: 'upgrade', actor: 'ann' })
  await gate.override('*', { limit: 'default', size: 5 })
  expect(metrics.text().match(/^headgate_changes_total.*/gm)).toEqual([
    'headgate_changes_total{action="override"} 1',
    'headgate_changes_total{action="clear-override"} 0',
    'headgate_changes_total{action="reset"} 0',
    'headgate_changes_total{action="maintenance"} 2',
  ])
})
