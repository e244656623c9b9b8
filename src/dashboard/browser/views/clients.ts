import type { ClientCounts, Live } from '../../live.ts'
import { button, type Content, code, empty, gauge, refill, table } from '../dom.ts'
import { offerLimits, proposeBan } from './bans.ts'

function clientTable(clients: ClientCounts[], otherwise: Content): Content {
  const most = Math.max(...clients.map(({ requests, refused }) => Math.max(requests, refused)))
  const bar = ({ requests, refused }: ClientCounts): HTMLElement =>
    gauge([
      [refused / most, 'full'],
      [(requests - refused) / most, 'calm'],
    ])
  return table(
    clients,
    [
      ['Client', ({ client }) => code(client), '.text'],
      ['', bar, '.gauge.short.spare'],
      ['Requests', ({ requests }) => requests],
      ['Refused', ({ refused }) => refused],
      ['', ({ client }) => button('Ban…', `Ban ${client}`, () => proposeBan(client)), '.tight'],
    ],
    otherwise,
  )
}

export function refusedClients(clients: ClientCounts[]): Content {
  return clientTable(clients, empty('Nobody was refused', 'Clients that meet a limit or a rule show here.'))
}

export function showClients({ mostRefused, busiest, limits }: Live): void {
  refill('most-refused', refusedClients(mostRefused))
  refill(
    'busiest',
    clientTable(busiest, empty('No clients yet', 'A client shows here once the gate knows its address.')),
  )
  offerLimits(limits.filter(({ shadow }) => !shadow).map(({ name }) => name))
}
