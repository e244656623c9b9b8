// For a framework that learns a request's handler, and then its user, only after the request has arrived.
import type { Step } from '../core/feature.ts'
import type { RouteMode } from '../core/pipeline.ts'
import type { NamedLimit } from '../core/types.ts'
import { isAllowance } from './access/guest-limits.ts'
import { identify, limitsByAddress, limitsByUser, rewrite } from './all.ts'
import { FEATURES } from './index.ts'
import { readsUser } from './rate-limit/key-parts.ts'

const runs = FEATURES.all.flatMap(({ run }) => run ?? [])
const fromUser = runs.slice(
  runs.indexOf(identify.run as Step['run']),
  runs.indexOf(rewrite.run as Step['run']),
)

/** Every step that needs no user. */
export const BEFORE_USER: RouteMode = { omits: fromUser }

/** The same without the limits, some of which the handler may waive. */
export const BEFORE_LIMITS: RouteMode = { omits: [limitsByAddress.run as Step['run'], ...fromUser] }

/** Such a limit would take from a customer's quota, or hide the app's answer behind its own 403. */
const isForAdmitted = (limit: NamedLimit): boolean =>
  isAllowance(limit) || (limit.onMissingKey === 'deny' && limit.by.some(readsUser))

/** The limits alone, for a request that the app has already turned away. */
export const AFTER_REJECTION: RouteMode = {
  omits: fromUser.filter((run) => run !== identify.run && run !== limitsByUser.run),
  waives: isForAdmitted,
}
