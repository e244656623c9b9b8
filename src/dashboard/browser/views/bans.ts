import { figure, roughly } from '../../../page/words.ts'
import type { BanList } from '../../api.ts'
import { button, byId, type Content, code, element, empty, fill, inputOf, onSubmit, table } from '../dom.ts'
import { ask, type Call, latestOnly } from '../server.ts'

type Ban = BanList['bans'][number]

const loadLatest = latestOnly()
let offered = ''

export function offerLimits(names: string[]): void {
  if (names.join() === offered) return
  offered = names.join()
  fill('ban-limit', new Option('every route', ''), ...names.map((name) => new Option(`limit ${name}`, name)))
}

/** Only fills in the form: a row of a live list may have moved under the pointer. */
export function proposeBan(client: string): void {
  const input = inputOf('ban-form', 'client')
  input.value = client
  if (location.hash === '#clients') return input.focus()
  addEventListener('hashchange', () => input.focus(), { once: true })
  location.hash = 'clients'
}

async function change(order: Call, outcome: (answer: { lifted?: boolean }) => string): Promise<void> {
  try {
    fill('ban-outcome', element('span.good', outcome(await ask('bans', order))))
  } catch (error) {
    return fill('ban-outcome', element('span.alarm', (error as Error).message))
  }
  await loadBans()
}

async function unban({ key, limit }: Ban): Promise<void> {
  const query = { client: key, ...(limit && { limit }) }
  await change({ method: 'DELETE', query }, ({ lifted }) =>
    lifted ? `Unbanned ${key}.` : `${key} was not banned.`,
  )
  // The button that had the focus has gone.
  byId('ban-outcome').focus()
}

function routesOf({ limit, scope }: Ban): Content[] {
  if (!limit) return ['every route']
  return scope ? ['every route', element('small', `started by limit ${limit}`)] : [code(limit)]
}

function showBans({ bans, total }: BanList, search: string): void {
  const none = search
    ? empty('No ban matches', 'Search for part of an address or key.')
    : empty(
        'Nobody is banned',
        'Ban a client above, or give a limit ',
        code('ban: 15m'),
        ' to ban those who pass it.',
      )
  fill(
    'bans',
    table(
      bans,
      [
        ['Client or key', ({ key }) => code(key), '.text'],
        ['From', routesOf, '.text'],
        ['For', ({ remainingMs }) => roughly(remainingMs)],
        ['', (ban) => button('Unban', `Unban ${ban.key}`, () => unban(ban)), '.tight'],
      ],
      none,
    ),
    total > bans.length &&
      element('p.soft', `The ${figure(bans.length)} longest of ${figure(total)}. Search to find others.`),
  )
}

export function loadBans(): Promise<void> {
  const search = inputOf('ban-search', 'search').value.trim()
  return loadLatest(
    ask<BanList>('bans', { query: { search } }),
    (list) => showBans(list, search),
    ({ message }) => fill('bans', empty('The bans could not be listed', message)),
  )
}

export function setUpBans(): void {
  onSubmit('ban-search', loadBans)
  onSubmit('ban-form', ({ client, duration, limit }) =>
    change({ method: 'POST', body: { client, duration, limit: limit || null } }, () => {
      inputOf('ban-form', 'client').value = ''
      return `Banned ${client}.`
    }),
  )
}
