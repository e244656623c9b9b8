import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import type { Charge } from '../../gate/passage.ts'
import { reading } from '../../limits/decision.ts'
import { digest } from '../../limits/key.ts'
import { createClaim } from '../../limits/store.ts'
import type { Match } from '../../policy/rule-set.ts'
import { keyOf } from './engines.ts'
import { SERVER_KEY } from './stamp.ts'
import { addressOf, type Visit } from './visit.ts'

// How a handler or an action learns that the middleware has already passed and charged its request. In one runtime
// they share the open request. Across two, the middleware says so in a signed request header.

export const HAND_OVER_HEADER = 'x-headgate-passed'

const LIFETIME_MS = 30_000
const SHORTEST_SECRET = 32

/** Good for one client, gate and method; and where requests are stamped, for one request. */
function signatureOf(visit: Visit, text: string): string | undefined {
  const { engine, view, stamp } = visit
  const secret = stamp ? process.env[SERVER_KEY] : process.env.HEADGATE_SECRET
  if (!secret || secret.length < SHORTEST_SECRET) return undefined
  const facts = JSON.stringify([
    HAND_OVER_HEADER,
    keyOf(engine),
    stamp?.id,
    addressOf(visit),
    view.method,
    text,
  ])
  return bytesToHex(hmac(sha256, utf8ToBytes(secret), utf8ToBytes(facts)))
}

const pathMark = (target: string | undefined): string => digest(target?.split('?')[0] ?? '').slice(0, 16)

/** Notes that the middleware let a request through. Returns the header's value, where one is needed. */
export function handOver(visit: Visit, address: string | undefined): string | undefined {
  const { engine, view, stamp, ledger } = visit
  // A prefetch has paid only the budget for prefetches, which is no fare for a handler.
  if (view.prefetch) return undefined
  if (stamp?.open) {
    stamp.open.passed.add(keyOf(engine))
    stamp.open.address = address
    return undefined
  }
  const names = ledger.charges.filter(({ limit }) => limit.store.shared).map(({ limit }) => limit.name)
  const text = [Date.now(), pathMark(view.target), ...names].join(' ')
  const signature = signatureOf(visit, text)
  return signature ? `${signature} ${text}` : names.length > 0 ? 'unsigned' : undefined
}

/** Stands for a charge made in another runtime: it keeps the limit from counting again, and cannot be refunded. */
function chargeElsewhere({ engine }: Visit, name: string): Charge[] {
  const limit = engine.policy.limits.byName.get(name)
  if (!limit) return []
  const answer = { readings: [], marks: [], bannedMs: 0, banStarted: false }
  const claim = createClaim(limit.budget, '', 0, [])
  return [{ limit, match: {} as Match, claim, answer, decision: reading(0, 0, 0, 0) }]
}

/** Whether this gate's middleware has let the request through. Its charges are then in the visit's ledger. */
export function takeOver(visit: Visit): boolean {
  const { engine, view, stamp, ledger } = visit
  ledger.charges = ledger.charges.filter(({ limit, claim }) => claim.budget === limit.budget)
  if (stamp?.open?.passed.has(keyOf(engine))) return true
  const header = view.header(HAND_OVER_HEADER)
  if (header === undefined) return false
  const [signature, time, path, ...names] = header.split(' ')
  const expected = signatureOf(visit, header.slice(signature.length + 1))
  if (!expected) {
    const fix = `Set HEADGATE_SECRET to ${SHORTEST_SECRET} or more random characters.`
    engine.reporter.warn(
      'NO_HAND_OVER_SECRET',
      `A limit that middleware has charged may be charged again. ${fix}`,
    )
    return false
  }
  // Comparing digests shows nothing of how much of a guess was right. An action is not told its path.
  const isTrue = digest(signature) === digest(expected) && Math.abs(Date.now() - Number(time)) < LIFETIME_MS
  if (!isTrue || !(stamp || view.target === undefined || path === pathMark(view.target))) return false
  const fresh = names.filter((name) => !ledger.charges.some(({ limit }) => limit.name === name))
  ledger.charges = [...ledger.charges, ...fresh.flatMap((name) => chargeElsewhere(visit, name))]
  return true
}
