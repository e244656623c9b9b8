import type { Stage } from '../passage.ts'
import { access } from './access.ts'
import { arrival, skip } from './arrival.ts'
import { crossSite, preflight } from './cross-site.ts'
import { identify } from './identify.ts'
import { limitsByAddress, limitsByUser } from './limits.ts'
import { addressLists, bots } from './lists.ts'
import { maintenance } from './maintenance.ts'
import { https, localeRedirect, redirects, trailingSlash } from './redirects.ts'
import { rewrite } from './rewrite.ts'

const guards = [crossSite, preflight, limitsByAddress, identify, limitsByUser, access]

/** The one order in which every request is decided. */
export const STAGES: readonly Stage[] = [
  ...[arrival, skip, addressLists, bots, maintenance, https, redirects, localeRedirect, trailingSlash],
  ...guards,
  rewrite,
  ...[skip, addressLists, bots, ...guards].map(
    (stage): Stage => ({
      name: `${stage.name}, after the rewrite`,
      isUsed: (policy, rules) => rewrite.isUsed(policy, rules) && stage.isUsed(policy, rules),
      run: stage.run,
    }),
  ),
]
