import { type Awaitable, andThen } from '../../../base/awaitable.ts'
import type { EarlyResponse, RequestContext } from '../../../core/context.ts'
import type { Header } from '../../../core/policy/values.ts'
import { factsOf } from '../../../core/reporter.ts'
import type { CompiledPolicy } from '../../../core/types.ts'
import { readBudget } from '../../../limits/budget.ts'
import { isUncounted, RETRY_UNCOUNTED_MS } from '../../../limits/decision.ts'
import { createClaim, type Store, type StoreAnswer, type StoreRequest } from '../../../limits/store.ts'
import type { ChallengeSettings } from './options.ts'
import { Page } from './page.ts'
import { Passes } from './passes.ts'
import { PASS_COOKIE, SOLVED_HEADER } from './protocol.ts'
import { NONCE_MEMORY_MS, Puzzles } from './puzzles.ts'
import { createSigner } from './signer.ts'

/** No limit can have its name. In an outage each process keeps this count, and copies of a pass share one budget. */
const SOLUTIONS = readBudget({ limit: 1, window: NONCE_MEMORY_MS }, [], '~solutions')

const REJECTED: EarlyResponse = { reason: 'challenge-failed', status: 429 }

const BUSY: EarlyResponse = {
  reason: 'store-busy',
  status: 503,
  retryAfterMs: RETRY_UNCOUNTED_MS,
  summary: 'Too many requests are waiting to be counted.',
}

/** A store that the servers share, if the policy or a limit that challenges has one. */
function storeOfSolutions({ store, limits }: CompiledPolicy): Store {
  if (store.shared) return store
  return [...limits.byName.values()].find((limit) => limit.challenges && limit.store.shared)?.store ?? store
}

/** Issues one policy's challenges, and turns solutions into passes. */
export class Challenger {
  readonly passes: Passes
  readonly #puzzles: Puzzles
  readonly #page: Page
  readonly #lifetimeMs: number

  constructor(settings: ChallengeSettings) {
    const signers = settings.secrets.map(createSigner)
    this.passes = new Passes(signers, settings)
    this.#puzzles = new Puzzles(signers, settings.parts)
    this.#page = new Page(settings.words)
    this.#lifetimeMs = settings.lifetimeMs
  }

  /** The page, in place of `refusal`. */
  challenge(context: RequestContext, refusal: EarlyResponse): EarlyResponse {
    const { rule, limit, key, retryAfterMs, summary } = refusal
    const reason = refusal === REJECTED ? refusal.reason : 'challenge'
    const custom = this.#page.replyWith(this.#puzzles.issue(context))
    return { reason, status: 429, rule, limit, key, retryAfterMs, summary, custom }
  }

  /** Answers the page's own request, which never reaches the app. */
  redeem(context: RequestContext, solution: string): Awaitable<EarlyResponse> {
    const { dryRun } = context.extras
    const nonce = this.#puzzles.check(solution, context, !dryRun)
    if (nonce === undefined) return this.challenge(context, REJECTED)
    const store = storeOfSolutions(context.policy)
    const claims = [createClaim(SOLUTIONS, nonce, 1, SOLUTIONS.meters)]
    const request: StoreRequest = { operation: 'take', claims, now: context.now }
    return andThen(
      dryRun ? dryRun.ask(store, request) : store.decide([request]),
      ([answer]: StoreAnswer[]) => {
        if (answer.ok) return this.#grant(context, nonce)
        return isUncounted(answer.claims[0].readings[0].reason) ? BUSY : this.challenge(context, REJECTED)
      },
    )
  }

  #grant(context: RequestContext, id: string): EarlyResponse {
    // Max-Age, since the visitor's clock may be wrong.
    const attributes = `Max-Age=${Math.ceil(this.#lifetimeMs / 1000)}; Path=/; HttpOnly; SameSite=Lax`
    const cookie = `${PASS_COOKIE}=${this.passes.write(id, context)}; ${attributes}`
    const headers: Header[] = [
      ['set-cookie', context.secure ? `${cookie}; Secure` : cookie],
      [SOLVED_HEADER, '1'],
    ]
    context.reporter.emit({ type: 'challenge-solved', ...factsOf(context, undefined) })
    return {
      reason: 'challenge-solved',
      status: 204,
      routine: true,
      headers,
      message: 'The solution earns a pass.',
    }
  }
}
