// The thresholds of `--fail-over`, and how a report stands against them.

import { counted, figure, percent } from '../page/words.ts'
import type { Report } from './report/report.ts'

export const MEASURES = ['refused', 'clients-refused', 'newly-refused', 'clients-newly-refused'] as const

export type Measure = (typeof MEASURES)[number]

export interface Threshold {
  readonly measure: Measure
  /** A count, or a share that ends in `%`. */
  readonly max: string
}

export interface ThresholdResult extends Threshold {
  count: number
  /** All requests, or all clients. */
  of: number
  isOver: boolean
}

export const isOfChange = ({ measure }: Threshold): boolean => measure.includes('newly')
const isOfClients = ({ measure }: Threshold): boolean => measure.startsWith('clients')

/** In whole numbers, since 7 of 100 is a little over 0.07 in floating point. */
function isOver(count: number, of: number, max: string): boolean {
  if (!max.endsWith('%')) return count > Number(max)
  const [whole, decimals = ''] = max.slice(0, -1).split('.')
  return BigInt(count) * 100n * 10n ** BigInt(decimals.length) > BigInt(whole + decimals) * BigInt(of)
}

/** With a comparison, every measure is of the second policy, which is the one on trial. */
export function measure(threshold: Threshold, report: Report): ThresholdResult {
  const { refused, clientsRefused } = report.comparison ?? report
  const change = report.comparison ?? report.shadowChange
  const count = {
    refused,
    'clients-refused': clientsRefused,
    'newly-refused': change?.newlyRefused ?? 0,
    'clients-newly-refused': change?.clientsNewlyRefused ?? 0,
  }[threshold.measure]
  const of = isOfClients(threshold) ? report.clients : report.requests
  return { ...threshold, count, of, isOver: isOver(count, of, threshold.max) }
}

export function describeResult(result: ThresholdResult, { policy, comparison }: Report): string {
  const { measure, max, count, of, isOver } = result
  const subject = comparison?.policy ?? (isOfChange(result) ? `the shadow mode of ${policy}` : policy)
  const share = `${figure(count)} of ${counted(of, isOfClients(result) ? 'client' : 'request')} (${percent(count, of)})`
  return `${isOver ? 'Over' : 'Within'} --fail-over ${measure}=${max}: ${subject} would ${isOfChange(result) ? 'newly ' : ''}refuse ${share}.`
}
