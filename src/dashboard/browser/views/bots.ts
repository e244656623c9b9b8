import { figure } from '../../../page/words.ts'
import type { BotRow } from '../../view/bots.ts'
import { byId, type Column, element, refill, table } from '../dom.ts'

const LISTED = 15
const STATES: Partial<Record<string, [label: string, tone: string]>> = {
  verified: ['Verified', 'good'],
  impostor: ['Impostor', 'alarm'],
}

function state({ verification }: BotRow): HTMLElement {
  const [label, tone] = STATES[verification] ?? ['Not verified', 'soft']
  return element(`span.pill.${tone}`, label)
}

export function showBots(rows: readonly BotRow[]): void {
  ;(byId('bots').parentElement as HTMLElement).hidden = rows.length === 0
  const classes = new Map<string, number>()
  for (const row of rows) classes.set(row.class, (classes.get(row.class) ?? 0) + row.requests)
  const byClass = [...classes]
    .sort(([, a], [, b]) => b - a)
    .map(([name, count]) => `${name} ${figure(count)}`)
  const shadow: Column<BotRow> = ['Would refuse', ({ wouldRefuse }) => wouldRefuse]
  refill(
    'bots',
    rows.length > 0 && element('p.soft', `Requests by class: ${byClass.join(' · ')}`),
    table(rows.slice(0, LISTED), [
      ['Bot', (row) => [row.name, element('small', `${row.class} `, state(row))], '.text'],
      ['Requests', ({ requests }) => requests],
      ['Refused', ({ refused }) => refused],
      ...(rows.some(({ wouldRefuse }) => wouldRefuse > 0) ? [shadow] : []),
    ]),
  )
}
