// Who is doing this: the heaviest clients, users, networks, user agents and routes.

import { figure } from '../../../page/words.ts'
import type { AgentRow, Top, TopList, TopRow } from '../../fleet-types.ts'
import { banButton } from '../changes/orders.ts'
import { type Column, type Content, chosen, code, element, empty, gauge, own, refill, table } from '../dom.ts'
import { clientLink, routeLink } from '../links.ts'
import { ask } from '../server.ts'

const MANY_ADDRESSES = 100
const MOSTLY = 0.8
const LISTED_PARTS = 3

const BAN: Column<TopRow> = ['', ({ name }) => banButton(name), '.tight']

function countTable(
  heading: string,
  rows: readonly TopRow[],
  link: (name: string) => Content,
  ...more: Column<TopRow>[]
): Content {
  const most = Math.max(...rows.map(({ requests, refused }) => Math.max(requests, refused)))
  const bar = ({ requests, refused }: TopRow): HTMLElement =>
    gauge([
      [refused / most, 'full'],
      [(requests - refused) / most, 'calm'],
    ])
  return table(rows, [
    [heading, ({ name }) => link(name), '.text'],
    ['', bar, '.gauge.short.spare'],
    ['Requests', ({ requests }) => requests],
    ['Refused', ({ refused }) => refused],
    ...more,
  ])
}

export const clientTable = (rows: readonly TopRow[]): Content => countTable('Client', rows, clientLink, BAN)

export const nobodyRefused = (): HTMLElement =>
  empty('Nobody was refused', 'Clients that meet a limit or a rule show here.')

/** A browser also comes from many addresses, but from many networks and for many routes. */
function likenessOf({ addresses, requests, networks, routes }: AgentRow): string | undefined {
  const holdMost = (rows: TopRow[]): boolean =>
    rows.reduce((sum, row) => sum + row.requests, 0) >= MOSTLY * requests
  if (addresses >= MANY_ADDRESSES && holdMost(routes.slice(0, 1))) return 'mostly one route'
  if (addresses >= 2 * MANY_ADDRESSES && holdMost(networks.slice(0, LISTED_PARTS))) return 'few networks'
  return undefined
}

const nameOf = ({ name }: AgentRow): HTMLElement => (name ? own(name) : element('span.soft', 'No user agent'))

const spreadOf = ({ addresses, addressesExact }: AgentRow): string =>
  `${addressesExact ? '' : 'about '}${figure(addresses)} address${addresses === 1 ? '' : 'es'}`

function agentOf(agent: AgentRow): Content[] {
  const likeness = likenessOf(agent)
  return [
    element('div.agent', nameOf(agent)),
    likeness
      ? element('span.pill.warn', `${spreadOf(agent)}, ${likeness}`)
      : element('small', spreadOf(agent)),
  ]
}

function crawlerNotice(agent: AgentRow): HTMLElement {
  const {
    requests,
    routes: [route],
    networks: [network],
  } = agent
  return element(
    'div.banner.caution',
    element('p', element('strong', 'Possibly a crawler: '), nameOf(agent)),
    element(
      'p',
      `${figure(requests)} requests from ${spreadOf(agent)}.`,
      network && element('span', ' Main network: ', clientLink(network.name), '.'),
      route && element('span', ' Main route: ', routeLink(route.name), '.'),
    ),
  )
}

const partsOf = (rows: TopRow[], link: (name: string) => Content): Content[] =>
  rows
    .slice(0, LISTED_PARTS)
    .map(({ name, requests }) =>
      element('div.part', link(name), element('span.soft', ` ${figure(requests)}`)),
    )

function agentTable(agents: readonly AgentRow[]): Content {
  return table(agents, [
    ['User agent', agentOf, '.text'],
    ['Main networks', ({ networks }) => partsOf(networks, clientLink), '.text.parts'],
    ['Main routes', ({ routes }) => partsOf(routes, routeLink), '.text.parts'],
    ['Requests', ({ requests }) => requests, '.named'],
    ['Refused', ({ refused }) => refused, '.named'],
  ])
}

export const askTop = (): Promise<Top> =>
  ask('top', { query: { range: chosen('range'), by: chosen('order') } })

export function showTop({ agents, clients, users, networks, routes }: Top): void {
  function show(id: string, { shortBy }: TopList, list: Content, ...advice: Content[]): void {
    refill(
      id,
      list ?? (chosen('order') === 'refused' ? empty('None was refused') : empty('None yet', ...advice)),
      shortBy > 0 &&
        element(
          'p.legend',
          `There are too many to count them all, so a figure may be up to ${figure(shortBy)} too low.`,
        ),
    )
  }
  refill('crawlers', ...agents.rows.filter(likenessOf).slice(0, LISTED_PARTS).map(crawlerNotice))
  show('top-agents', agents, agentTable(agents.rows), 'Send a request through the gate.')
  show(
    'top-clients',
    clients,
    clientTable(clients.rows),
    'A client shows here once the gate knows its address.',
  )
  show(
    'top-networks',
    networks,
    countTable('Network', networks.rows, clientLink, BAN),
    'IPv4 is grouped by /24, and IPv6 by /48.',
  )
  show(
    'top-users',
    users,
    countTable('User', users.rows, clientLink),
    'A user shows here when a rule or a limit needs ',
    code('identify'),
    '.',
  )
  show('top-routes', routes, countTable('Route', routes.rows, routeLink), 'Send a request through the gate.')
}
