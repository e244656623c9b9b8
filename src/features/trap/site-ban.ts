import { type Awaitable, andThen, attempt } from '../../base/awaitable.ts'
import { readClock } from '../../base/clock.ts'
import type { RequestContext } from '../../core/context.ts'
import type { DryRun } from '../../core/dry-run.ts'
import { writeLater } from '../../core/later-write.ts'
import { GATE_BANS } from '../../core/store-calls.ts'
import type { CompiledPolicy, CompiledRule, NamedLimit } from '../../core/types.ts'
import { storedKey } from '../../limits/key.ts'
import {
  type Budget,
  createClaim,
  type Store,
  type StoreAnswer,
  type StoreRequest,
} from '../../limits/store.ts'

// A ban from the site is stored as a manual one is, so every gate on the store keeps it, one of an earlier release too.

/** A limit's ban and the site's are written one after the other, and so end this close together. */
const SAME_BAN_MS = 5000

export const isSameBan = (ownMs: number, siteMs: number): boolean =>
  ownMs === siteMs || Math.abs(ownMs - siteMs) < SAME_BAN_MS

function lookForBan(
  store: Store,
  budget: Budget,
  key: string,
  now: number | undefined,
  dryRun?: DryRun,
): Awaitable<StoreAnswer> {
  const request: StoreRequest = { operation: 'peek', claims: [createClaim(budget, key, 0, [])], now }
  return andThen(dryRun ? dryRun.ask(store, request) : store.decide([request]), ([answer]) => answer)
}

const bannedMs = (...look: Parameters<typeof lookForBan>): Awaitable<number> =>
  andThen(lookForBan(...look), ({ claims }) => claims[0].bannedMs)

export function siteBanMs({ policy, client, now, charges, extras }: RequestContext): Awaitable<number> {
  return andThen(lookForBan(policy.store, GATE_BANS, storedKey(client), now, extras.dryRun), (answer) => {
    charges.noteDecision(answer)
    return answer.claims[0].bannedMs
  })
}

/** False when the store could not be written to, which is reported. */
export function banFromSite(
  context: RequestContext,
  rule: CompiledRule,
  banMs: number,
  limit?: NamedLimit,
): Awaitable<boolean> {
  const { policy, client, now } = context
  const claims = [createClaim(GATE_BANS, storedKey(client), 0, [])]
  const request: StoreRequest = { operation: 'ban', claims, now, banMs }
  return attempt(
    () =>
      andThen(writeLater(context, { store: policy.store, request, limit, rule }), () => {
        if (!context.extras.dryRun) policy.fleet?.member?.list(client as string, banMs, context.view.platform)
        return true
      }),
    (error) => context.reportFailure(rule, 'banning an address from the site', error) ?? false,
  )
}

/** Lifts the site's ban with the limit's ban that started it. One that was set apart from it stays. */
export async function liftSiteBan(policy: CompiledPolicy, limit: NamedLimit, key: string): Promise<void> {
  const now = readClock(policy.clock)
  const [own, site] = await Promise.all([
    bannedMs(limit.store, limit.budget, key, now),
    bannedMs(policy.store, GATE_BANS, key, now),
  ])
  if (own > 0 && isSameBan(own, site))
    await policy.store.decide([{ operation: 'unban', claims: [createClaim(GATE_BANS, key, 0, [])], now }])
}
