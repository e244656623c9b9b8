import { detached } from '../../base/detached.ts'
import type { Rule } from '../../policy/types.ts'
import type { Log } from '../log.ts'
import { top } from '../tally/ranking.ts'
import { isSignIn, SignInSurvey, type SignIns } from './sign-ins.ts'

/** Routes that share a limit. */
export interface RouteGroup {
  name: string
  windowMinutes: number
  /** The least limit worth suggesting, however quiet the log. */
  floor: number
  rule: Rule
  /** For a limit that counts only some statuses. */
  count?: { status: number[]; hold?: true; distinct?: 'path' }
  /** Bans from the whole site for this long. */
  siteBan?: string
  /** Why the limit is as it is, where its name does not say. */
  purpose?: string
}

const ASSET = /\.(?:css|m?js|map|png|jpe?g|gif|webp|avif|svg|ico|xbm|woff2?|ttf|otf|eot)$/
const SECTION = /^\/([a-z][a-z\d_-]{0,30})(?:\/|$)/i
const OWN_NAMES = /^(?:site|assets|scanners|sign-in(?:-attempts|-forms)?|default|constructor)$/
const MAX_CANDIDATES = 10_000
const MAX_SECTIONS = 6
/** A section gets a limit of its own when it has this share of the pages, and enough requests to judge by. */
const SECTION_SHARE = 0.05
const SECTION_REQUESTS = 50

function count(counts: Map<string, number>, name: string): void {
  const known = counts.get(name)
  if (known) counts.set(name, known + 1)
  else if (counts.size < MAX_CANDIDATES) counts.set(detached(name), 1)
}

function commonest(counts: Iterable<[string, number]>, most: number): string[] {
  return top(counts, most, (a, b) => b[1] - a[1]).map(([name]) => name)
}

function survey(log: Log): { signIns: SignIns; extensions: string[]; sections: string[] } {
  const [extensions, sections] = [0, 1].map(() => new Map<string, number>())
  const signIns = new SignInSurvey()
  let pages = 0
  for (const batch of log.batches()) {
    for (const record of batch) {
      const { target, status } = record
      // Scanners ask for much that the site does not have.
      if (target === undefined || status === 404) continue
      const query = target.indexOf('?')
      const path = query < 0 ? target : target.slice(0, query)
      if (isSignIn(record, path)) {
        signIns.add(path, status)
        continue
      }
      if (status === 400) continue
      const extension = ASSET.exec(path)
      if (extension) count(extensions, extension[0])
      else {
        const section = SECTION.exec(path)
        if (section) count(sections, section[1])
        pages++
      }
    }
  }
  const least = Math.max(SECTION_REQUESTS, pages * SECTION_SHARE)
  const large = [...sections].filter(
    ([name, requests]) => (name === 'api' || requests >= least) && !OWN_NAMES.test(name),
  )
  // Rules that restrict ignore case, so /Shop and /shop cannot be told apart.
  const distinct = commonest(large, MAX_SECTIONS).filter(
    (name, index, all) => all.findIndex((other) => other.toLowerCase() === name.toLowerCase()) === index,
  )
  return {
    signIns: signIns.results(),
    extensions: commonest(extensions, Infinity),
    sections: distinct,
  }
}

function group(name: string, rule: Rule, without: string[], more?: Partial<RouteGroup>): RouteGroup {
  const limited = { ...rule, limit: name, ...(without.length > 0 && { without }) }
  return { name, windowMinutes: 1, floor: 30, rule: limited, ...more }
}

function signInGroups({ telling, failureStatuses, silent }: SignIns, sections: string[]): RouteGroup[] {
  const on = (paths: string[], name: string, more: Partial<RouteGroup>): RouteGroup[] => {
    if (paths.length === 0) return []
    const around = sections.filter((section) => paths.some((path) => `${path}/`.startsWith(`/${section}/`)))
    return [
      group(name, { path: paths, method: 'POST' }, ['site', ...around], {
        windowMinutes: 15,
        floor: 10,
        ...more,
      }),
    ]
  }
  return [
    ...on(telling, 'sign-in', {
      count: { status: failureStatuses, hold: true },
      purpose: 'Only failed sign-ins count.',
    }),
    ...on(telling, 'sign-in-attempts', {
      floor: 30,
      purpose: 'Every attempt counts here, in case some failures answer 200 or a redirect.',
    }),
    ...on(silent, telling.length > 0 ? 'sign-in-forms' : 'sign-in', {
      purpose: 'Every attempt counts, since no status in this log tells a failure on these paths.',
    }),
  ]
}

const SCANNERS = group('scanners', {}, [], {
  windowMinutes: 10,
  floor: 10,
  count: { status: [404], distinct: 'path' },
  siteBan: '1h',
  purpose: 'Bans a client that asks for many different paths which do not exist.',
})

/** The routes that a group's limit counts, in words. */
export function routesOf({ name, rule }: RouteGroup, groups: readonly RouteGroup[]): string {
  const paths = [rule.path ?? []].flat()
  const own = paths.length > 0 ? `${rule.method ? `${rule.method} ` : ''}${paths.join(', ')}` : 'every route'
  const others = groups.filter((each) => each.rule.without?.includes(name)).map((each) => each.name)
  return others.length > 0 ? `${own}, except those of ${others.join(', ')}` : own
}

/** Groups a log's routes: the busiest top-level sections, sign-in, static files, and the rest of the site. */
export function findGroups(log: Log): RouteGroup[] {
  const { signIns, extensions, sections } = survey(log)
  const scanners = log.filesWithStatus.size > 0 ? [SCANNERS] : []
  const groups = [
    group('site', {}, []),
    ...scanners,
    ...sections.map((section) => group(section, { path: `/${section}/**` }, ['site'])),
    ...signInGroups(signIns, sections),
  ]
  if (extensions.length === 0) return groups
  // A page with many broken images must not get its readers banned.
  const without = ['site', ...scanners.map(({ name }) => name), ...sections]
  const path = extensions.map((extension) => `/**/*${extension}`)
  return [...groups, group('assets', { path }, without, { floor: 100 })]
}
