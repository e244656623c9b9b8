import { counted, percent } from '../../../page/words.ts'
import type { ServerRow } from '../../fleet-types.ts'
import type { Live } from '../../live.ts'
import { type Content, code, element, empty, gauge, own, refill, table } from '../dom.ts'
import { dayAndClock, timeLeft } from '../wording.ts'

const STATES: Record<ServerRow['state'], [label: string, tone: string]> = {
  running: ['Running', 'good'],
  stopped: ['Stopped', 'soft'],
  silent: ['Silent', 'alarm'],
}

function nameOf({ name, kind, release, startedAt, self }: ServerRow): Content[] {
  const facts = [self && 'serves this page', kind, `headgate ${release}`, `started ${dayAndClock(startedAt)}`]
  return [own(name), element('small', facts.filter(Boolean).join(' · '))]
}

function stateOf({ state, controlsCurrent }: ServerRow): HTMLElement {
  const [label, tone] = state === 'running' && !controlsCurrent ? ['Out of date', 'warn'] : STATES[state]
  return element(`span.pill.${tone}`, label)
}

export function showServers({ fleet, scope, now, requests }: Live): void {
  if (!fleet) {
    const advice = [
      'Give every server the same shared store and ',
      code('fleet: true'),
      ' to see them all here.',
    ]
    return refill('server-list', empty(`This page shows one ${scope}`, ...advice))
  }
  const { servers, unlisted, policies } = fleet
  const policyOf = ({ policy, state }: ServerRow): Content[] => [
    code(policy.slice(0, 8)),
    state === 'running' &&
      policies.length > 0 &&
      policy !== policies[0].policy &&
      element('small.warn', 'differs'),
  ]
  refill(
    'server-list',
    table(servers, [
      ['Server', nameOf, '.text'],
      [
        '',
        (row) => gauge([[row.share, 'calm']], `${percent(row.requests, requests)} of requests`),
        '.gauge.short.spare',
      ],
      ['Requests', (row) => row.requests, '.named'],
      ['Policy', policyOf, '.named'],
      [
        'Last heard',
        ({ lastHeardAt }) => (now - lastHeardAt < 1000 ? 'now' : `${timeLeft(now - lastHeardAt)} ago`),
        '.named',
      ],
      ['State', stateOf, '.actions'],
    ]),
    unlisted.servers > 0 &&
      element(
        'p.legend',
        `The totals also hold ${counted(unlisted.requests, 'request')} of ${counted(unlisted.servers, 'other server')}.`,
      ),
  )
}
