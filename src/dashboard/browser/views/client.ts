// The page of one client, and the search that leads to it.

import type { Inspection, LimitUse, RefusalRow } from '../../../operator/types.ts'
import { changeButton, everyLimit, openBan, openOverride, openReset } from '../changes/orders.ts'
import {
  button,
  byId,
  type Content,
  card,
  code,
  element,
  empty,
  fill,
  inputOf,
  onSubmit,
  table,
} from '../dom.ts'
import { clientLink, hashOf, readHash } from '../links.ts'
import { ask, latestOnly } from '../server.ts'
import { session } from '../session.ts'
import { clock, dayAndClock, reasonInWords } from '../wording.ts'
import { auditTable } from './audit.ts'
import { banTable } from './bans.ts'
import { historyTable, limitTable } from './client-limits.ts'
import { proposeQuestion } from './explain.ts'
import { overrideTable } from './overrides.ts'

const KINDS: Record<Inspection['kind'], string> = {
  address: 'IP address',
  range: 'Range of IP addresses',
  key: 'User, organisation or key',
}

const inspectLatest = latestOnly()
/** The client whose page is on show. */
let shown: string | undefined

const typedTier = (): string => inputOf('tier-form', 'tier').value.trim()

/** It is a POST so that an API key is in no URL. */
const inspect = (client: string, tier?: string): Promise<Inspection> =>
  ask('inspect', { method: 'POST', body: { client, tier: tier || undefined } })

function refusalTable(refusals: readonly RefusalRow[]): Content {
  const what = ({ type, method, path = '', status, reason, limit }: RefusalRow): Content[] => [
    code(`${method} ${path}`),
    element(
      'small',
      type === 'refused' ? `${status} ` : 'Would refuse: ',
      reasonInWords(reason),
      limit && ` · limit ${limit}`,
    ),
  ]
  return table(
    refusals,
    [
      ['When', ({ time }) => element('span.soft', dayAndClock(time)), '.tight'],
      ['From', ({ address }) => address && clientLink(address), '.text.brief'],
      ['Request', what, '.text'],
      ['Times', ({ count }) => count, '.named'],
    ],
    empty('None lately', 'Only the latest refusals are kept.'),
  )
}

function actionsOf({ client, kind, limits }: Inspection): Content[] {
  const isRepeated = ({ limit }: LimitUse): boolean =>
    limits.filter((each) => each.limit === limit).length > 1
  const ownKeys = limits.map((use) => ({
    label: isRepeated(use) ? `${use.limit}, as ${use.key}` : use.limit,
    client: use.key,
    limit: use.limit,
  }))
  // An address or a range is banned as itself, whatever keys were found for it.
  const targets = kind !== 'key' ? undefined : ownKeys.length > 0 ? ownKeys : everyLimit()
  return [
    changeButton('Ban', `Ban ${client}`, () => openBan(client, targets)),
    // A limit that has counted nothing for a key has no row.
    kind === 'key' && changeButton('Override', `Override a limit for ${client}`, () => openOverride(client)),
    limits.length > 1 && changeButton('Reset all', `Reset all limits for ${client}`, () => openReset(client)),
    button('Explain', `Explain a request from ${client}`, () =>
      proposeQuestion({ client, tier: typedTier() }),
    ),
    button('Refresh', 'Refresh', () => loadClient(client)),
  ]
}

function listCard(title: string, list: Content): Content {
  const made = list && card(title, list, true)
  if (made) made.classList.add('stacked')
  return made
}

function show(inspection: Inspection): void {
  const { client, kind, time, complete, limits, bans, refusals, audit, addresses, notes } = inspection
  const overrides = limits.flatMap(({ override, shadowedOverrides }) => [
    ...(override ? [override] : []),
    ...shadowedOverrides,
  ])
  const distinct = new Map(overrides.map((each) => [`${each.limit}\n${each.key}`, each]))
  fill('client-name', code(client))
  fill(
    'client-facts',
    `${KINDS[kind]} · read at ${clock(time)} `,
    bans.length > 0 && element('span.pill.alarm', kind === 'range' ? 'Has bans' : 'Banned'),
  )
  fill('client-actions', ...actionsOf(inspection))
  fill('client-notes', ...notes.map((note) => element(complete ? 'p.soft' : 'p.warn', note)))
  byId('tier-form').hidden = !session()?.limits.some(
    ({ name, tiered }) => tiered && limits.some(({ limit }) => limit === name),
  )
  fill(
    'client-cards',
    listCard('Bans', banTable(bans)),
    listCard('Limits', limitTable(limits, client)),
    listCard('Overrides', overrideTable([...distinct.values()])),
    listCard('History', historyTable(limits)),
    listCard('Recent refusals', refusals ? refusalTable(refusals) : undefined),
    listCard('Audit log', auditTable(audit)),
    listCard(
      'Addresses seen lately',
      table(addresses, [
        ['Client', ({ address }) => clientLink(address), '.text.brief'],
        ['Requests', ({ requests }) => requests, '.named'],
      ]),
    ),
  )
}

function showNotice(title: string, text?: string): void {
  fill('client-name', title)
  fill('client-notes', text && element('p.soft', text))
  for (const id of ['client-facts', 'client-actions', 'client-cards']) fill(id)
  byId('tier-form').hidden = true
}

export async function loadClient(client: string): Promise<void> {
  if (client !== shown) {
    // One client's buttons must never stand under another's link.
    byId<HTMLFormElement>('tier-form').reset()
    showNotice(client ? 'Loading…' : 'Search for a client')
    inspectLatest.drop()
  }
  shown = client
  if (!client) return
  await inspectLatest(inspect(client, typedTier()), show, ({ message }) =>
    showNotice('The client could not be looked up', message),
  )
}

const searchLatest = latestOnly()

/** What was typed may be a secret, so only the server's name for it goes into the URL. */
function search(typed: string): Promise<void> {
  return searchLatest(
    inspect(typed),
    (inspection) => {
      byId<HTMLFormElement>('search').reset()
      fill('search-problem')
      byId<HTMLFormElement>('tier-form').reset()
      inspectLatest.drop()
      shown = inspection.client
      show(inspection)
      location.hash = hashOf('client', inspection.client)
      byId('title').focus()
    },
    ({ message }) => fill('search-problem', message.replace(/^client /, 'The search ')),
  )
}

export function setUpClient(): void {
  onSubmit('search', ({ client }) => client && search(client))
  onSubmit('tier-form', () => loadClient(readHash()[1]))
  addEventListener('hashchange', () => {
    searchLatest.drop()
    fill('search-problem')
  })
}
