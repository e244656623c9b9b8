import { type MetricsSnapshot, USAGE_BUCKETS } from '../../activity/snapshot.ts'
import { FAMILIES, type Labels } from './families.ts'

export const PROMETHEUS_CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8'

function line(name: string, labels: Labels, value: number): string {
  const pairs = Object.entries(labels).map(
    ([label, text]) => `${label}="${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  )
  return `${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`
}

function family(name: string, type: string, help: string, lines: string[]): string {
  return lines.length > 0 ? `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}` : ''
}

function usageHistogram({ limits }: MetricsSnapshot): string {
  const name = 'headgate_limit_usage_ratio'
  const lines = Object.entries(limits).flatMap(([limit, { usage, usageSum }]) => {
    let count = 0
    const buckets = USAGE_BUCKETS.map((bound, index) => {
      count += usage[index]
      return line(`${name}_bucket`, { limit, le: String(bound) }, count)
    })
    return [
      ...buckets,
      line(`${name}_bucket`, { limit, le: '+Inf' }, count),
      line(`${name}_sum`, { limit }, usageSum),
      line(`${name}_count`, { limit }, count),
    ]
  })
  return family(name, 'histogram', "The share of its client's allowance in use after each request.", lines)
}

export function prometheusText(snapshot: MetricsSnapshot): string {
  const families = FAMILIES.map(({ name, type, help, samples }) => {
    const full = `headgate_${name}${type === 'counter' ? '_total' : ''}`
    return family(
      full,
      type,
      help,
      samples(snapshot).map(([labels, value]) => line(full, labels, value)),
    )
  })
  return families.join('') + usageHistogram(snapshot)
}
