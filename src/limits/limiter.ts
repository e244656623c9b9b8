import type { Awaitable } from '../base/awaitable.ts'
import { readClock } from '../base/clock.ts'
import { readBanDuration, readDuration } from '../base/duration.ts'
import { type FieldPath, HeadgateError, wrongValue } from '../base/errors.ts'
import { readFunction, readName, readObject } from '../base/fields.ts'
import { applyInPlace } from './apply.ts'
import { BUDGET_FIELDS, readBudget, readCost } from './budget.ts'
import { leasesOf } from './claim-parts.ts'
import { type Decision, decisionOn } from './decision.ts'
import { storedKey } from './key.ts'
import type { CallOptions, Limiter, LimiterOptions, WaitOptions } from './limiter-types.ts'
import { MemoryStore, memoryStore, type Shortcut } from './memory/store.ts'
import { queuesOf } from './queues/queues.ts'
import { RefundHandle } from './refund-handle.ts'
import { extensionOf } from './settling/extension.ts'
import { SIZE_FIELDS, settlingMethods } from './settling/limiter-methods.ts'
import { requireSettling } from './settling/usage.ts'
import {
  type Claim,
  createClaim,
  type Operation,
  type Store,
  type StoreAnswer,
  type StoreRequest,
} from './store.ts'
import { warnOfUnread } from './unread-arguments.ts'
import { Pauses } from './waiting/pauses.ts'
import { WaitingRoom } from './waiting/waiting-room.ts'

const CALL_FIELDS = ['cost', ...SIZE_FIELDS]
const WAIT_FIELDS = [...CALL_FIELDS, 'timeout', 'signal']
const LEASE_POLL_MS = 100

let unnamedLimiters = 0

export function readStore(store: unknown, path: FieldPath): Store {
  if (typeof (store as Store | null)?.decide === 'function') return store as Store
  return wrongValue(path, store, 'a store, such as memoryStore() or redisStore({ client })')
}

/** The cost of a call that sets nothing else. Otherwise 0, which leaves the call to be read in full. */
function costAlone(call: CallOptions): number {
  for (const field in call) if (field !== 'cost') return 0
  return Number.isSafeInteger(call?.cost) ? (call.cost as number) : 0
}

/** Creates a limiter. A wrong option throws a `HeadgateError` that names it. */
export function createLimiter(options: LimiterOptions): Limiter {
  readObject(options, [], [...BUDGET_FIELDS, 'name', 'store', 'clock'])
  const clock = readFunction(options.clock, ['clock'])
  const store = readStore(options.store ?? memoryStore(), ['store'])
  if (store.shared && options.name === undefined) {
    throw new HeadgateError('NAME_REQUIRED', "A limiter on a shared store needs a name, such as name: 'api'.")
  }
  const name = options.name === undefined ? `#${++unnamedLimiters}` : readName(options.name, ['name'])
  const budget = readBudget(options, [], name)
  const memory = store instanceof MemoryStore ? store : undefined
  const queues = budget.hasQueue ? queuesOf(store) : undefined
  if (budget.meters.some(({ history }) => history))
    requireSettling(store, [options.history === undefined ? 'anchor' : 'history'])
  const [{ history, unlimited }] = budget.meters
  const direct = budget.meters.length === 1 && !history && !unlimited ? memory?.shortcut(budget) : undefined
  const shortcut: Shortcut | undefined =
    queues && direct ? (key, cost, now) => (queues.isEmpty ? direct(key, cost, now) : undefined) : direct
  const holdsLeases = budget.meters.some(({ algorithm }) => algorithm.renew)
  const room = new WaitingRoom()
  let pauses: Pauses | undefined
  const counts = { allowed: 0, refused: 0, banned: 0, degraded: 0 }

  function claimFor(key: string, call?: CallOptions, fields = CALL_FIELDS): Claim {
    if (call === undefined) return createClaim(budget, storedKey(key), 1, budget.meters)
    const { cost = 1, limit, tier, anchor } = readObject(call, [], fields)
    if (anchor !== undefined) requireSettling(store, ['anchor'])
    return createClaim(
      budget,
      storedKey(key),
      readCost(cost, ['cost']),
      budget.metersFor(limit, tier, anchor),
    )
  }

  function ask(operation: Operation, claim: Claim, banMs?: number): Awaitable<StoreAnswer[]> {
    const request = { operation, claims: [claim], now: readClock(clock), banMs }
    return pauses?.refuse(request) ?? (queues ? queues.decide(request) : store.decide([request]))
  }

  function decisionOf(
    claim: Claim,
    { ok, claims: [answer], degraded }: StoreAnswer,
    charges = true,
  ): Decision {
    const { key, cost, meters, terms } = claim
    const decision = decisionOn(meters, answer, degraded)
    const { marks } = answer
    new RefundHandle(
      decision,
      ok && charges ? { budget, key, cost, meters, marks, degraded, terms } : undefined,
    )
    return decision
  }

  async function decide(operation: Operation, claim: Claim): Promise<Decision> {
    return decisionOf(claim, (await ask(operation, claim))[0], operation !== 'peek')
  }

  function tally(decision: Decision): Decision {
    if (decision.allowed) counts.allowed++
    else counts.refused++
    if (decision.reason === 'banned') counts.banned++
    if (decision.degraded) counts.degraded++
    return decision
  }

  function limitSync(key: string, call?: CallOptions): Decision {
    if (!memory)
      throw new HeadgateError('SYNC_NEEDS_MEMORY', 'limitSync needs the memory store. Await limit().')
    const now = clock ? (readClock(clock) as number) : Date.now()
    const cost = call === undefined ? 1 : costAlone(call)
    const quick = cost > 0 ? shortcut?.(storedKey(key), cost, now) : undefined
    return tally(quick ?? takeNow(memory, claimFor(key, call), now))
  }

  function takeNow(records: MemoryStore, claim: Claim, now: number): Decision {
    const request: StoreRequest = { operation: 'take', claims: [claim], now }
    return decisionOf(
      claim,
      queues ? (queues.decide(request) as StoreAnswer[])[0] : applyInPlace(records, request, now),
    )
  }

  /** Makes a change that may leave room for a caller of `wait`. */
  async function free(operation: Operation, claim: Claim): Promise<boolean> {
    const [{ ok }] = await ask(operation, claim)
    room.nudge(claim.key)
    return ok
  }

  function chargeOf(decision: Decision): Claim | undefined {
    if (decision?.allowed === false) return undefined
    const claim = RefundHandle.claimOf(Object(decision))
    if (!RefundHandle.exists(Object(decision)) || (claim && claim.budget !== budget)) {
      wrongValue(['decision'], decision, 'the very object that this limiter returned', 'INVALID_DECISION')
    }
    return claim
  }

  const settling = settlingMethods({
    store,
    budget,
    now: () => readClock(clock),
    claimFor,
    ask,
    take: async (claim) => tally(await decide('take', claim)),
    free,
    chargeOf,
  })

  async function refund(decision: Decision, ...extra: unknown[]): Promise<boolean> {
    warnOfUnread('refund', extra)
    const claim = chargeOf(decision)
    // The store must forget a reservation too, or its id could give the cost back again.
    if (claim?.terms?.note) return settling.settle(decision, 0)
    if (claim) RefundHandle.spend(decision)
    return claim?.marks?.length ? free('refund', claim) : false
  }

  /** A pause that began here while the store was answering holds this caller too. */
  async function tryForTurn(claim: Claim): Promise<Decision> {
    const decision = await decide('try', claim)
    if (!decision.allowed || !pauses?.heldMs(claim.key, readClock(clock))) return decision
    await refund(decision)
    return tryForTurn(claim)
  }

  async function wait(key: string, call: WaitOptions = {}): Promise<Decision> {
    const claim = claimFor(key, call, WAIT_FIELDS)
    const { timeout = Infinity, signal } = call
    if (signal !== undefined && !signal?.throwIfAborted) wrongValue(['signal'], signal, 'an AbortSignal')
    const decision = await room.wait(claim.key, {
      attempt: () => tryForTurn(claim),
      look: () => decide('peek', claim),
      isBanned: async () =>
        (await ask('peek', createClaim(budget, claim.key, 0, [])))[0].claims[0].bannedMs > 0 ||
        !!pauses?.heldMs(claim.key, readClock(clock)),
      refund,
      timeoutMs: timeout === Infinity ? Infinity : readDuration(timeout, ['timeout'], 0),
      signal,
      pollMs: options.store && holdsLeases ? LEASE_POLL_MS : Infinity,
    })
    return tally(decision)
  }

  const limit: Limiter['limit'] = memory
    ? async (key, call) => limitSync(key, call)
    : async (key, call) => {
        const claim = claimFor(key, call)
        return tally(decisionOf(claim, (await ask('take', claim))[0]))
      }

  return {
    ...settling,
    limit,
    limitSync,
    refund,
    wait,
    peek: async (key, call) => decide('peek', claimFor(key, call)),
    extensionOf: (decision) => extensionOf(store, chargeOf(decision), () => readClock(clock)),

    async acquire(key, call = {}) {
      if (!holdsLeases)
        throw new HeadgateError('NOT_A_LEASE', "acquire needs algorithm 'concurrency'. Use limit().")
      const { timeout, signal, ...plain } = readObject(call, [], WAIT_FIELDS)
      const decision = await (timeout !== undefined || signal ? wait(key, call) : limit(key, plain))
      // Only the lease is given back: a rate limit beside it stays charged for the work that was done.
      const amend = async (operation: 'refund' | 'renew'): Promise<boolean> => {
        const claim = RefundHandle.claimOf(decision)
        if (operation === 'refund') RefundHandle.spend(decision)
        return claim?.marks?.length ? free(operation, leasesOf(claim)) : false
      }
      // These are often passed as callbacks, so only what looks like a cost or a duration is taken for a mistake.
      return Object.assign(decision, {
        release(options?: CallOptions) {
          warnOfUnread('release', [options?.cost])
          return amend('refund')
        },
        renew(duration?: unknown) {
          if (typeof duration !== 'object') warnOfUnread('renew', [duration])
          return amend('renew')
        },
      })
    },

    async reset(key, ...extra) {
      warnOfUnread('reset', extra)
      await free('reset', claimFor(key))
    },

    async ban(key, duration, ...extra) {
      warnOfUnread('ban', extra)
      await ask('ban', claimFor(key), readBanDuration(duration, ['duration']))
    },

    async pause(key, duration, ...extra) {
      warnOfUnread('pause', extra)
      const stored = storedKey(key)
      const durationMs = readDuration(duration, ['duration'], 0)
      pauses ??= new Pauses(store, budget)
      return durationMs === 0 || pauses.start(stored, durationMs, readClock(clock))
    },

    async unban(key, ...extra) {
      warnOfUnread('unban', extra)
      const claim = claimFor(key)
      const wasHeld = !!pauses?.heldMs(claim.key, readClock(clock)) && pauses.forget(claim.key)
      // `bans` lists a long key by its digest, which must be good for lifting the ban too.
      return (
        (await free('unban', claim)) ||
        wasHeld ||
        (claim.key !== key && key.length < 80 && free('unban', { ...claim, key }))
      )
    },

    async bans(...extra) {
      warnOfUnread('bans', extra)
      return store.bans(name, readClock(clock))
    },

    async stats(...extra) {
      warnOfUnread('stats', extra)
      return { ...counts, ...(memory && { keys: memory.countKeys(budget) }) }
    },

    async clear(...extra) {
      warnOfUnread('clear', extra)
      pauses?.forgetAll()
      await store.clear(name)
      counts.allowed = counts.refused = counts.banned = counts.degraded = 0
      room.nudgeAll()
    },
  }
}
