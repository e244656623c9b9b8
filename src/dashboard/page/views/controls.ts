import { card, region, TEXT_INPUT } from '../parts.ts'

const opener = (id: string, label: string): string =>
  `<button id="${id}" type="button" class="primary change" aria-haspopup="dialog">${label}</button>`

function searchedList(name: string, title: string, search: string, action = ''): string {
  return card(
    title,
    `<form id="${name}-search" role="search" aria-label="${title}">
<input name="search" type="search" aria-label="${search}" placeholder="${search}" class="grow" ${TEXT_INPUT}>
<button>Search</button>${action}
</form>
${region(`${name}-list`)}`,
    'wide stacked',
  )
}

export const BANS: string = searchedList(
  'bans',
  'In force, the longest first',
  'Search bans',
  opener('new-ban', 'New ban…'),
)

export const OVERRIDES: string = searchedList(
  'overrides',
  'In force',
  'Search overrides',
  opener('new-override', 'New override…'),
)

export const AUDIT: string = searchedList('audit', 'Every change, the latest first', 'Search the audit log')

export const MAINTENANCE: string = card(
  'The switch',
  `<div class="heading"><div id="maintenance-state"></div>${opener('switch', '')}</div>`,
  'wide',
)
