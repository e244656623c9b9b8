import { figure, printable } from '../../page/words.ts'
import { isAimedAt } from './pointer.ts'

export type Content = Node | string | false | undefined

export const byId = <T extends HTMLElement = HTMLElement>(id: string): T => document.getElementById(id) as T

/** Text always becomes a text node, with the characters that could hide or reverse it spelled out. */
function nodesOf(content: readonly Content[]): (Node | string)[] {
  return content.flatMap((each) => (each ? (typeof each === 'string' ? printable(each) : each) : []))
}

/** `tag` may carry classes, as in `span.pill.good`. */
export function element(tag: string, ...content: Content[]): HTMLElement {
  const [name, ...classes] = tag.split('.')
  const made = document.createElement(name)
  if (classes.length > 0) made.className = classes.join(' ')
  made.append(...nodesOf(content))
  return made
}

const identityOf = (control: Element): string | null => control.ariaLabel ?? control.getAttribute('href')

/** Focuses a control, or the one that has replaced it. Returns whether there was one. */
export function focusLike(control: Element | null, within: Element): boolean {
  const identity = control && identityOf(control)
  const found = [...within.querySelectorAll<HTMLElement>('a, button')]
    .filter((each) => each.checkVisibility())
    .find((each) => each === control || (!control?.isConnected && identity && identityOf(each) === identity))
  found?.focus({ preventScroll: true })
  return found !== undefined
}

export function fill(id: string, ...content: Content[]): void {
  const region = byId(id)
  const focused = region.querySelector(':focus')
  region.replaceChildren(...nodesOf(content))
  // Where its control has gone, the focus stays near rather than at the top of the page.
  if (focused && !focusLike(focused, region))
    Object.assign(region, { tabIndex: -1 }).focus({ preventScroll: true })
}

/** Like `fill`, but leaves alone what someone is selecting, pointing at or has reached by keyboard. */
export function refill(id: string, ...content: Content[]): void {
  const region = byId(id)
  const selection = getSelection()
  const isSelected = selection && !selection.isCollapsed && region.contains(selection.anchorNode)
  if (!isSelected && !isAimedAt(region) && !region.querySelector(':focus-visible, :active'))
    fill(id, ...content)
}

/** Text as short as an IPv4 address is never broken across lines. */
export const code = (text = ''): HTMLElement => element(text.length > 16 ? 'code' : 'code.whole', text)

/** Someone's own words, which may run from right to left without turning the sentence around them. */
export const own = (text: string): HTMLElement => element('bdi', text)

export function button(label: string, fullLabel: string, act: () => unknown): HTMLElement {
  const made = element('button', label)
  made.ariaLabel = printable(fullLabel)
  made.addEventListener('click', act)
  return made
}

export function empty(title: string, ...advice: Content[]): HTMLElement {
  return element('div.empty', element('strong', title), element('p', ...advice))
}

export function card(title: string, content: Content, isWide = false): HTMLElement {
  return element(isWide ? 'section.wide' : 'section', element('h2', title), element('div.scroll', content))
}

export function tile(label: string, value: string, detail: string, isAlarm = false): HTMLElement {
  return element(
    'div',
    element('dt', label),
    element(isAlarm ? 'dd.alarm' : 'dd', value, element('small', detail)),
  )
}

/** A bar in parts, each a share of the whole and a class that colours it. */
export function gauge(
  parts: readonly (readonly [share: number, colour: string])[],
  label?: string,
): HTMLElement {
  const pieces = parts
    .filter(([share]) => share > 0)
    .map(([share, colour]) => {
      const piece = element(`i.${colour}`)
      piece.style.width = `${100 * share}%`
      return piece
    })
  const bar = element('span', ...pieces)
  return label ? Object.assign(bar, { role: 'img', ariaLabel: label, title: label }) : bar
}

/** `style` is classes, each after a dot: `.text` aligns left, and `.spare` is left out on a phone, where `.named` repeats its heading in a stacked row. */
export type Column<Row> = readonly [
  heading: string,
  cell: (row: Row) => Content | Content[] | number,
  style?: string,
]

export function table<Row>(
  rows: readonly Row[],
  columns: readonly Column<Row>[],
  otherwise?: Content,
): Content {
  if (rows.length === 0) return otherwise
  const headings = columns.map(([heading, , style = '']) =>
    heading ? Object.assign(element(`th${style}`, heading), { scope: 'col' }) : element(`td${style}`),
  )
  const cellsOf = (row: Row): HTMLElement[] =>
    columns.map(([heading, cell, style = '']) => {
      const value = cell(row)
      const made = element(`td${style}`, ...(typeof value === 'number' ? [figure(value)] : [value].flat()))
      if (style.includes('.named')) made.dataset.heading = heading
      return made
    })
  return element(
    'table',
    element('thead', element('tr', ...headings)),
    element('tbody', ...rows.map((row) => element('tr', ...cellsOf(row)))),
  )
}

export const chosen = (id: string): string => (byId(id).querySelector(':checked') as HTMLInputElement).value

export function onSubmit(id: string, act: (fields: Record<string, string>) => unknown): void {
  const form = byId<HTMLFormElement>(id)
  form.addEventListener('submit', (event) => {
    event.preventDefault()
    act(Object.fromEntries(Array.from(new FormData(form), ([name, value]) => [name, String(value).trim()])))
  })
}

export const inputOf = (form: string, name: string): HTMLInputElement =>
  byId<HTMLFormElement>(form).elements.namedItem(name) as HTMLInputElement
