import { Document, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml'
import { counted, figure, printable } from '../../page/words.ts'
import type { Report, SuggestedLimit, Suggestion } from '../report/report.ts'
import { headlineOf, remarksOf, sourceOf } from '../report/sections.ts'
import { HEADROOM, USUAL_SHARE } from './suggest.ts'

const USUAL = `${USUAL_SHARE * 100}%`

const comment = (lines: string[]): string => lines.map((line) => ` ${printable(line)}`).join('\n')

function describe({
  requests,
  clients,
  usualPeak,
  window,
  refused,
  clientsRefused,
  topClients,
}: SuggestedLimit): string[] {
  const others = clientsRefused - topClients.length
  return [
    `${counted(requests, 'request')} from ${counted(clients, 'client')}, ${USUAL} of whom sent at most ${figure(usualPeak)} in ${window}.`,
    refused === 0
      ? 'Would refuse nobody.'
      : `Would refuse ${counted(refused, 'request')} from ${counted(clientsRefused, 'client')}:`,
    ...topClients.map((each) => `  ${each.client} (${figure(each.refused)})`),
    ...(others > 0 ? [`  and ${figure(others)} more`] : []),
  ]
}

/** The suggested policy as YAML, with comments that say whom each limit would refuse. */
export function renderPolicy(report: Report, { policy, limits }: Suggestion): string {
  const { names, period } = sourceOf(report)
  const document = new Document(policy, { aliasDuplicateObjects: false })
  document.commentBefore = comment([
    `Suggested from ${names}, ${period}.`,
    `Each limit is ${HEADROOM} times what ${USUAL} of its clients stayed within, rounded up.`,
    headlineOf(report),
    ...remarksOf(report),
  ])
  for (const [index, { key, value }] of (
    document.get('limits') as YAMLMap<Scalar, YAMLMap>
  ).items.entries()) {
    Object.assign(key, { commentBefore: comment(describe(limits[index])), spaceBefore: index > 0 })
    if (value) value.flow = true
  }
  const rules = document.get('rules') as YAMLSeq<YAMLMap>
  for (const rule of rules.items) rule.flow = true
  return document.toString({ lineWidth: 0 })
}
