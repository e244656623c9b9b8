// The bans that a request meets without a call to the store.
import { type Awaitable, andThen } from '../../base/awaitable.ts'
import type { Charge } from '../../core/charges.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { GATE_BANS } from '../../core/store-calls.ts'
import { storedKey } from '../../limits/key.ts'
import { createClaim, type StoreRequest } from '../../limits/store.ts'
import { wantedLimits } from '../rate-limit/claims.ts'
import { type Control, remainingMsOf, WHOLE_SITE } from './control.ts'
import type { Draft } from './ledger/draft.ts'

/** Longer than the time between two listings of the store's bans, each of which finds the excess again. */
const OVERFLOW_MS = 900_000

/** Tells the fleet that an address may be banned. Past the bound, its servers ask the store about every address. */
export function listAddress(draft: Draft, control: Control): void {
  const { setAt } = control
  if (draft.set(control) || draft.get('overflow', WHOLE_SITE, '', setAt + OVERFLOW_MS / 2)) return
  draft.set({ kind: 'overflow', limit: WHOLE_SITE, key: '', setAt, until: setAt + OVERFLOW_MS })
}

const nowOf = ({ extras, policy }: RequestContext): number => extras.now ?? policy.controls.now(policy.clock)

function refuse(context: RequestContext, ban: Control, under?: Charge): Awaitable<EarlyResponse> {
  const refusal: EarlyResponse = {
    reason: 'banned',
    status: 429,
    ...(under && { rule: under.match.rule, limit: under.limit }),
    key: ban.key,
    retryAfterMs: Math.max(1, remainingMsOf(ban, nowOf(context))),
    summary: 'Your requests are blocked.',
    control: ban,
  }
  return andThen(context.charges.refund(), () => refusal)
}

function refuseRange(context: RequestContext, address: string): Awaitable<EarlyResponse> | undefined {
  const { range: tables } = context.policy.controls.tables
  const site = tables.get(WHOLE_SITE)
  let last = site?.covering(address)
  let under: Charge | undefined
  if (tables.size > (site ? 1 : 0)) {
    for (const charge of [...wantedLimits(context, false), ...wantedLimits(context, true)]) {
      const found = charge.limit.shadow ? undefined : tables.get(charge.limit.name)?.covering(address)
      if (!found || found.until <= (last?.until ?? 0)) continue
      last = found
      under = charge
    }
  }
  return last && last.until > nowOf(context) ? refuse(context, last, under) : undefined
}

/** The store has the last word on an address, since a server without `fleet` may have lifted its ban. */
function confirm(context: RequestContext, listed: Control): Awaitable<EarlyResponse | undefined> {
  const { policy, now, view, extras } = context
  const claims = [createClaim(GATE_BANS, storedKey(listed.key), 0, [])]
  const request: StoreRequest = { operation: 'peek', claims, now }
  return andThen(extras.dryRun?.ask(policy.store, request) ?? policy.store.decide([request]), ([answer]) => {
    if (answer.claims[0].bannedMs > 0) return undefined
    if (answer.degraded) return refuse(context, listed)
    if (!extras.dryRun) policy.fleet?.member?.unlist(listed, view.platform)
    context.state.isUnlisted = true
  })
}

export function checkKnownBans(context: RequestContext): Awaitable<EarlyResponse | undefined> {
  const { address, client, state } = context
  if (address === undefined || client === undefined) return undefined
  const { controls, fleet } = context.policy
  const refusal = controls.tables.range.size > 0 ? refuseRange(context, address) : undefined
  if (refusal || state.bansChecked) return refusal
  const listed = controls.tables.get('address', WHOLE_SITE, client)
  if (listed && listed.until > nowOf(context)) return confirm(context, listed)
  state.isUnlisted = fleet?.member?.knowsBans === true
}
