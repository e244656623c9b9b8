import { Document, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml'
import { counted, figure, printable } from '../../page/words.ts'
import { headlineOf, remarksOf, sourceOf } from '../report/headline.ts'
import type { Report, SuggestedLimit, Suggestion } from '../report/report.ts'
import { HEADROOM, USUAL_SHARE } from './suggest.ts'

const USUAL = `${USUAL_SHARE * 100}%`

const comment = (lines: string[]): string => lines.map((line) => ` ${printable(line)}`).join('\n')

function describeTraffic({ requests, clients, usualPeak, window, count }: SuggestedLimit): string {
  const from = `${counted(requests, 'request')} from ${counted(clients, 'client')}`
  const most = `at most ${figure(usualPeak)} in ${window}`
  if (!count) return `${from}, ${USUAL} of whom sent ${most}.`
  const statuses = new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(count.status.map(String))
  if (requests === 0) return `No request got ${statuses}.`
  return `${from} got ${statuses}. Of the clients that mostly got other answers, ${USUAL} had ${most}.`
}

function describeToll({ ban, refused, clientsRefused }: SuggestedLimit): string {
  const [requests, clients] = [counted(refused, 'request'), counted(clientsRefused, 'client')]
  if (refused === 0) return ban ? 'Would ban nobody.' : 'Would refuse nobody.'
  if (!ban) return `Would refuse ${requests} from ${clients}:`
  return `Would ban ${clients} from the whole site, for ${ban} at a time, and so refuse ${requests}:`
}

function describe(limit: SuggestedLimit): string[] {
  const { purpose, clientsRefused, topClients } = limit
  const others = clientsRefused - topClients.length
  return [
    ...(purpose ? [purpose] : []),
    `For ${limit.routes}.`,
    describeTraffic(limit),
    describeToll(limit),
    ...topClients.map((each) => `  ${each.client} (${figure(each.refused)})`),
    ...(others > 0 ? [`  and ${figure(others)} more`] : []),
  ]
}

/** The suggested policy as YAML, with comments that say whom each limit would refuse. */
export function renderPolicy(
  report: Report,
  { policy, limits }: Suggestion,
  caveats: readonly string[],
): string {
  const { names, period } = sourceOf(report)
  const document = new Document(policy, { aliasDuplicateObjects: false })
  document.commentBefore = comment([
    `Suggested from ${names}, ${period}.`,
    `Each limit is ${HEADROOM} times what ${USUAL} of its clients stayed within, rounded up.`,
    headlineOf(report),
    ...remarksOf(report),
    ...caveats,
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
