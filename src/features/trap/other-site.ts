import type { RequestContext } from '../../core/context.ts'

/** Any page can make its visitors ask for any URL, which must not get them banned. */
export function isMadeByAnotherSite({ view, hosts }: RequestContext): boolean {
  const site = view.header('sec-fetch-site')
  if (site) return site === 'cross-site' || site === 'same-site'
  const origin = view.header('origin')
  return Boolean(origin) && origin?.replace(/^\w+:\/\//, '') !== hosts[0]?.toLowerCase()
}
