// The controls for the period, the time zone and the comparison, which the browser remembers.
import type { Extent } from '../../../../insight/analytics/index.ts'
import { byId, fill } from '../../dom.ts'
import { BASE } from '../../server.ts'
import { allZones, zoneInWords } from './zones.ts'

const STORED = `headgate-analytics ${BASE}`

/** `days` is the value of one of the buttons, or empty for the dates. An empty `timeZone` is the site's. */
const choice = { days: '30', from: '', to: '', timeZone: '', compares: false }

const input = (name: string): HTMLInputElement => byId(`analytics-${name}`)
const zones = (): HTMLSelectElement => byId('time-zone')
const buttons = (): HTMLInputElement[] => [...byId('days').querySelectorAll('input')]

export const zoneQuery = (): Record<string, string> => (choice.timeZone ? { timeZone: choice.timeZone } : {})

/** Nothing comes before all time. */
export const compares = (): boolean => choice.compares && choice.days !== 'all'

export function periodQuery({ from, to, today }: Extent): Record<string, string> {
  if (choice.days === '') return { ...zoneQuery(), from: choice.from, to: choice.to }
  if (choice.days === 'all') return { ...zoneQuery(), from: from ?? today, to: to ?? today }
  return { ...zoneQuery(), days: choice.days }
}

/** Puts the days that the figures cover in the date fields, unless someone is still changing those. */
export function showPeriod(shown: { from: string; to: string; timeZone: string }): void {
  if (choice.timeZone === '') zones().options[0].text = `${zoneInWords(shown.timeZone)} (site)`
  if (choice.days === '' || byId('analytics-problem').textContent) return
  for (const name of ['from', 'to'] as const) {
    if (input(name).value !== shown[name] && !input(name).matches(':focus')) input(name).value = shown[name]
  }
}

export function chooseAllTime(): void {
  buttons().at(-1)?.click()
  buttons().at(-1)?.focus()
}

function datesProblem(): string | undefined {
  if (!input('from').validity.valid || !input('to').validity.valid) return 'Give two dates from 1970 on.'
  return input('from').value > input('to').value ? 'The first day is after the last.' : undefined
}

function showChoice(): void {
  for (const button of buttons()) button.checked = button.value === choice.days
  zones().value = choice.timeZone
  input('compare').checked = compares()
  input('compare').disabled = choice.days === 'all'
}

function recall(): void {
  try {
    const { days, from, to, timeZone, compares: isOn } = JSON.parse(localStorage.getItem(STORED) ?? '{}')
    if (days === '') [input('from').value, input('to').value] = [from, to]
    if (days === '' && !datesProblem()) Object.assign(choice, { days, from, to })
    if (buttons().some(({ value }) => value === days)) choice.days = days
    if (allZones().includes(timeZone)) choice.timeZone = timeZone
    choice.compares = isOn === true
  } catch {
    // A browser that blocks storage opens with the defaults.
  }
}

export function setUpPeriod(onChange: () => void): void {
  function choose(change: Partial<typeof choice>): void {
    Object.assign(choice, change)
    try {
      localStorage.setItem(STORED, JSON.stringify(choice))
    } catch {
      // The choice then lasts until the page is closed.
    }
    if ('days' in change) fill('analytics-problem')
    showChoice()
    onChange()
  }
  function chooseDates(): void {
    const problem = datesProblem()
    if (problem) fill('analytics-problem', `${problem} The figures are still those of the last period.`)
    else choose({ days: '', from: input('from').value, to: input('to').value })
  }
  const options = allZones().map((zone) => new Option(zoneInWords(zone), zone))
  fill('time-zone', new Option("The site's time zone", ''), ...options)
  recall()
  showChoice()
  byId('days').addEventListener('change', ({ target }) =>
    choose({ days: (target as HTMLInputElement).value }),
  )
  for (const name of ['from', 'to']) input(name).addEventListener('change', chooseDates)
  zones().addEventListener('change', () => choose({ timeZone: zones().value }))
  input('compare').addEventListener('change', () => choose({ compares: input('compare').checked }))
}
