import { parseCookie } from 'cookie'
import type { RequestView } from './view.ts'

/** A cookie's value, the first if there are several. A broken header has no cookies. */
export function cookieOf(view: RequestView, name: string): string | undefined {
  const header = view.header('cookie')
  return header?.includes(name) ? parseCookie(header)[name]?.replace(/^"(.*)"$/, '$1') : undefined
}
