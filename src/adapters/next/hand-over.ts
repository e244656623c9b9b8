import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import type { Charge } from '../../core/charges.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import type { NamedLimit } from '../../core/types.ts'
import { fingerprintOf } from '../../features/rate-limit/same-charge.ts'
import { reading } from '../../limits/decision.ts'
import { digest } from '../../limits/key.ts'
import { createClaim } from '../../limits/store.ts'
import { keyOf } from './engines.ts'
import { addressOf, type RequestScope } from './request-scope.ts'
import { proofOf } from './request-states.ts'
import { shapeOf } from './shape.ts'
import { SERVER_KEY } from './stamp.ts'

// How a handler or an action learns that the middleware has already passed and charged its request. In one runtime
// they share the open request. Across two, the middleware says so in a signed request header.

export const HAND_OVER_HEADER = 'x-headgate-passed'

/**
 * The policy under which middleware has let a request through, beside the policy at hand.
 * - `same`: it is known to decide alike, so its rules need not run again.
 * - `alike`: it has the same data, but its functions and stores may be others.
 * - `none`: it is another policy, or there was no middleware.
 */
export type Passed = 'same' | 'alike' | 'none'

/** Whether the handler or action asks for a limit itself. */
type IsOwn = (name: string) => boolean

const LIFETIME_MS = 30_000
const SHORTEST_SECRET = 32

/** Good for one client, gate and method; and where requests are stamped, for one request. */
function signatureOf(scope: RequestScope, text: string): string | undefined {
  const { engine, view, stamp } = scope
  const secret = stamp ? process.env[SERVER_KEY] : process.env.HEADGATE_SECRET
  if (!secret || secret.length < SHORTEST_SECRET) return undefined
  const facts = JSON.stringify([
    HAND_OVER_HEADER,
    keyOf(engine),
    stamp?.id,
    addressOf(scope),
    view.method,
    text,
  ])
  return bytesToHex(hmac(sha256, utf8ToBytes(secret), utf8ToBytes(facts)))
}

const pathMark = (target: string | undefined): string => digest(target?.split('?')[0] ?? '').slice(0, 16)

/** Notes that the middleware let a request through. Returns the header's value, where one is needed. */
export function handOver(scope: RequestScope, address: string | undefined): string | undefined {
  const { engine, view, stamp, state } = scope
  // A prefetch has paid only the budget for prefetches, which is no fare for a handler.
  if (view.prefetch) return undefined
  if (stamp?.open) {
    stamp.open.passed.add(shapeOf(engine.policy).digest).add(proofOf(engine.policy))
    stamp.open.address = address
    return undefined
  }
  const charges = state.charges.map((charge) => `${fingerprintOf(charge)}:${charge.limit.name}`)
  const spent = [...scope.spentTokens].join(',') || '-'
  const text = [Date.now(), pathMark(view.target), shapeOf(engine.policy).digest, spent, ...charges].join(' ')
  const signature = signatureOf(scope, text)
  if (signature) return `${signature} ${text}`
  return state.charges.some(({ limit }) => limit.store.shared) ? 'unsigned' : undefined
}

/** Stands for a charge made in another runtime: it keeps the limit from counting again, and cannot be refunded. */
function chargeElsewhere(limit: NamedLimit, fingerprint: string | undefined): Charge {
  const answer = { readings: [], marks: [], bannedMs: 0, banStarted: false }
  const claim = createClaim(limit.budget, '', 0, [])
  return { limit, match: {} as Match, claim, answer, decision: reading(0, 0, 0, 0), fingerprint }
}

function enterCharges(
  { engine, state }: RequestScope,
  notes: readonly string[],
  passed: Passed,
  isOwn: IsOwn,
): void {
  for (const note of notes) {
    const [fingerprint] = note.split(':', 1)
    const limit = engine.policy.limits.byName.get(note.slice(fingerprint.length + 1))
    if (!limit || state.charges.some((charge) => charge.limit.name === limit.name)) continue
    // Each runtime has its own memory.
    if (!limit.store.shared && isOwn(limit.name)) continue
    const isSure = passed === 'same' || (passed === 'alike' && !limit.needsUser)
    state.charges = [...state.charges, chargeElsewhere(limit, isSure ? undefined : fingerprint)]
  }
}

/** Finds what middleware has let the request through, and enters its charges in the scope's state. */
export function takeOver(scope: RequestScope, isOwn: IsOwn = () => true): Passed {
  const { engine, view, stamp, state } = scope
  const shape = shapeOf(engine.policy)
  state.charges = state.charges.filter(({ limit, claim }) => claim.budget === limit.budget)
  if (stamp?.open?.passed.has(proofOf(engine.policy))) return 'same'
  if (stamp?.open?.passed.has(shape.digest)) return 'alike'
  const header = view.header(HAND_OVER_HEADER)
  if (header === undefined) return 'none'
  const [signature, time, path, theirShape, spent, ...notes] = header.split(' ')
  const expected = signatureOf(scope, header.slice(signature.length + 1))
  if (!expected) {
    const fix = `Set HEADGATE_SECRET to ${SHORTEST_SECRET} or more random characters.`
    engine.reporter.warn(
      'NO_HAND_OVER_SECRET',
      `A limit that middleware has charged may be charged again. ${fix}`,
    )
    return 'none'
  }
  // Comparing digests shows nothing of how much of a guess was right. An action is not told its path.
  const isTrue = digest(signature) === digest(expected) && Math.abs(Date.now() - Number(time)) < LIFETIME_MS
  if (!isTrue || !(stamp || view.target === undefined || path === pathMark(view.target))) return 'none'
  const passed = theirShape !== shape.digest ? 'none' : shape.isAllData ? 'same' : 'alike'
  enterCharges(scope, notes, passed, isOwn)
  if (passed !== 'none') state.pluginsRanElsewhere = true
  state.countedElsewhere = true
  if (spent !== '-') for (const check of spent.split(',')) scope.spentTokens.add(check)
  return passed
}
