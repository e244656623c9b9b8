import { code, element } from './dom.ts'

/** A view's place in the URL is `#name`, or `#name=subject` where it is about one thing. */
export const hashOf = (view: string, subject: string): string =>
  `#${new URLSearchParams({ [view]: subject })}`

export function readHash(): [view: string, subject: string] {
  const [first = ['', '']] = new URLSearchParams(location.hash.slice(1))
  return first
}

const link = (view: string, subject: string): HTMLElement =>
  Object.assign(element('a', code(subject)), { href: hashOf(view, subject) })

export const clientLink = (key: string): HTMLElement =>
  key === '*' ? element('span', 'every key') : link('client', key)

export const routeLink = (route: string): HTMLElement => link('limits', route)
