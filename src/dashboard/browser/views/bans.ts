import type { BanList, BanRow } from '../../../operator/types.ts'
import { openBan, unbanButton } from '../changes/orders.ts'
import { untilEnd } from '../countdown.ts'
import { byId, type Content, code, element, empty, table } from '../dom.ts'
import { clientLink } from '../links.ts'
import { pagedList } from '../paged-list.ts'
import { WHY } from './audit.ts'

function routesOf({ limit, scope }: BanRow): Content[] {
  if (!limit) return ['every route']
  return scope ? ['every route', element('small', `started by limit ${limit}`)] : ['limit ', code(limit)]
}

export function banTable(bans: readonly BanRow[], otherwise?: Content): Content {
  return table(
    bans,
    [
      ['Client or key', ({ key }) => clientLink(key), '.text.key'],
      ['From', routesOf, '.text.brief'],
      WHY,
      ['Time left', untilEnd],
      ['', unbanButton, '.tight.actions'],
    ],
    otherwise,
  )
}

export const loadBans: () => Promise<void> = pagedList<BanList>({
  name: 'bans',
  failed: 'The bans could not be listed',
  show: ({ bans }, isSearch) =>
    banTable(
      bans,
      isSearch
        ? empty('No ban matches', 'Search for an IP address, or for part of a key.')
        : empty('Nobody is banned', 'Give a limit ', code('ban: 15m'), ' to ban those who pass it.'),
    ),
})

export function setUpBans(): void {
  byId('new-ban').addEventListener('click', () => openBan())
}
