import type { Awaitable } from '../base/awaitable.ts'
import { readClock } from '../base/clock.ts'
import { NONE } from '../base/short-list.ts'
import type { Mount, RequestPath } from '../request/path.ts'
import { readPath, splitPath } from '../request/path.ts'
import type { Target } from '../request/target.ts'
import type { TrustMismatch } from '../request/trust.ts'
import { findSender } from '../request/trust.ts'
import type { RequestView } from '../request/view.ts'
import type { Charge } from './charges.ts'
import { Charges } from './charges.ts'
import type { DryRun } from './dry-run.ts'
import type { VerdictReason } from './events.ts'
import { requestHeaders, responseHeaders } from './headers.ts'
import type { LaterWriter } from './later-write.ts'
import type { Match } from './matching/rule-set.ts'
import type { Pipeline } from './pipeline.ts'
import type { Header, HeaderChange } from './policy/values.ts'
import { replyOf } from './reply.ts'
import type { Reporter } from './reporter.ts'
import { FunctionTimeout } from './timeout.ts'
import type { CompiledPolicy, CompiledRule, NamedLimit, User } from './types.ts'

/** An answer that the gate gives in the app's place. */
export interface Reply {
  readonly status: number
  readonly headers: readonly Header[]
  readonly body: string | Uint8Array<ArrayBuffer> | undefined
}

export interface Identity {
  readonly user: User | null
  /** `identify` threw or hung. */
  readonly failed: boolean
}

/** Times the app's work on a request: from the start of its handler to the head of its response, so not a stream's body. */
export interface Stopwatch {
  /** False if another check of the request has started it. */
  start(): boolean
  /** Only the first call counts. */
  stop(status: number): void
}

/** What the checks of one request share. */
export class RequestState {
  /** The limits that have counted this request, shadow limits that would have refused it included. */
  charges: readonly Charge[] = NONE
  identity: Awaitable<Identity> | undefined
  /** The address that the caller of `gate.check` or `gate.protect` gave. */
  peer: string | undefined
  /** Whether a check has found no ban set by hand. */
  bansChecked = false
  /** The client is on no list of bans that this process keeps, so a look for one is not worth a call of its own. */
  isUnlisted = false
  /** The check that began last, which `gate.info` describes. */
  latest: RequestContext | undefined
  /** Whether the end of the app's response has been reported. */
  ended = false
  /** How many checks are waiting for their part of the response to end. */
  watchers = 0
  stopwatch: Stopwatch | undefined
}

/** How the app's response ended. */
export interface ResponseEnd {
  /** 499 when the client left before there was one, and 500 for a handler that threw with nothing to answer for it. */
  readonly status: number
  /** Whether it was cut short, because the client left or the body failed. */
  readonly aborted: boolean
}

/** Why and how the gate answers a request itself. */
export interface EarlyResponse {
  readonly reason: VerdictReason
  readonly status: number
  readonly rule?: CompiledRule
  /** The limit that refused. */
  readonly limit?: NamedLimit
  readonly key?: string
  readonly retryAfterMs?: number
  /** It waits for other requests to end, so `retryAfterMs` is only the time until their leases would lapse. */
  readonly inProgress?: boolean
  /** Where a redirect leads. */
  readonly location?: string
  /** The status of the refusal that this redirect replaces, for a caller that follows none. */
  readonly standsFor?: number
  /** The sign-in page, for an adapter whose clients follow no HTTP redirect. */
  readonly signIn?: string
  /** The usual sentence for a person, to which the wait is added. */
  readonly summary?: string | undefined
  /** Replaces that sentence and the wait. */
  readonly message?: string
  /** Further members of the problem document. */
  readonly problem?: object | undefined
  /** It is part of normal browsing, as a redirect is, and so makes no `refused` event. */
  readonly routine?: boolean
  /** It goes without `Cache-Control: no-store`. */
  readonly cacheable?: boolean
  readonly headers?: readonly Header[]
  /** The answer that a function of the policy made. */
  readonly custom?: Reply | undefined
}

/** What an adapter may add to one check. */
export interface CheckExtras {
  /** The caller, where the adapter knows it; `identify` then does not run. */
  readonly user?: User | null
  readonly input?: unknown
  /** The time of the check in whole milliseconds, in place of the policy's clock or the store's. */
  readonly now?: number
  /** Called after each stage that ran. */
  readonly trace?: (stage: string, context: RequestContext) => void
  /** Makes the writes that follow the decision, in the check's place. */
  readonly laterWriter?: LaterWriter | undefined
  /** Set by `Engine.dryRun`. */
  readonly dryRun?: DryRun
}

const NO_EXTRAS: CheckExtras = {}

/** One request on its way through the steps, and then the result that an adapter acts on. Only the engine changes it. */
export class RequestContext {
  readonly view: RequestView
  readonly pipeline: Pipeline
  readonly policy: CompiledPolicy
  readonly reporter: Reporter
  readonly state: RequestState
  readonly extras: CheckExtras
  readonly charges: Charges = new Charges(this)
  readonly address: string | undefined
  readonly client: string | undefined
  /** Whether the socket's peer is a proxy whose headers are believed. */
  readonly trustedPeer: boolean = false
  readonly trustMismatch: TrustMismatch | undefined
  /** Whether the policy's own rules apply, beside the route's. */
  readonly usesPolicyRules: boolean
  /** The name of the step that answered the request or let it skip the rest. */
  readonly stage: string = ''
  readonly target: Target | undefined
  readonly matches: readonly Match[] = NONE
  /** The path and query that the app is to get in place of the request's own. */
  readonly rewritten: string | undefined
  /** The request's own target and matches, once it leads elsewhere. */
  readonly beforeRewrite:
    | { readonly target: Target | undefined; readonly matches: readonly Match[] }
    | undefined
  readonly locale: string | undefined
  readonly identity: Identity | undefined
  /** The rule that let the request skip the rest. */
  readonly skippedBy: CompiledRule | undefined
  readonly earlyResponse: EarlyResponse | undefined
  /** No further step is to run. */
  readonly finished: boolean = false
  #timeout: Error | undefined
  #path: RequestPath | undefined
  #pathOf: Target | undefined

  constructor(
    view: RequestView,
    pipeline: Pipeline,
    reporter: Reporter,
    state: RequestState,
    extras = NO_EXTRAS,
  ) {
    this.view = view
    this.pipeline = pipeline
    this.policy = pipeline.policy
    this.reporter = reporter
    this.state = state
    this.extras = extras
    this.usesPolicyRules = !pipeline.mode.alone
    findSender(this.policy.trust, view, this)
    this.client = this.address && this.policy.clientOf(this.address)
  }

  get allowed(): boolean {
    return this.earlyResponse === undefined
  }

  get reason(): VerdictReason {
    return this.earlyResponse?.reason ?? (this.skippedBy ? 'skipped' : 'ok')
  }

  /** The rule behind a refusal or a skip. */
  get rule(): CompiledRule | undefined {
    return this.earlyResponse ? this.earlyResponse.rule : this.skippedBy
  }

  get user(): User | null {
    return this.identity?.user ?? null
  }

  /** The time to give a store: nothing when it is to use its own clock. */
  get now(): number | undefined {
    return this.extras.now ?? readClock(this.policy.clock)
  }

  get mount(): Mount {
    const { basePath } = this.view
    return basePath ? { ...this.policy.mount, base: splitPath(basePath) } : this.policy.mount
  }

  /** Read on first use: a policy whose rules name no path never needs it. */
  get path(): RequestPath | undefined {
    if (this.#pathOf !== this.target) {
      this.#pathOf = this.target
      this.#path = this.target && readPath(this.target.path, this.mount, this.view.otherPath)
    }
    return this.#path
  }

  get query(): string {
    return this.target?.query ?? ''
  }

  /** Every host that the request names, the one that the gate believes first. */
  get hosts(): string[] {
    // Behind a proxy that passes the host on in a header, Host names the app's own server.
    const forwarded = this.policy.trust?.keepsHost ? undefined : this.#forwarded('x-forwarded-host')
    return forwarded
      ? [forwarded]
      : [this.target?.authority, this.view.header('host')].filter((host) => host !== undefined)
  }

  /** Whether the client used HTTPS. */
  get secure(): boolean {
    const protocol = this.#forwarded('x-forwarded-proto') ?? this.#forwarded('cloudfront-forwarded-proto')
    return protocol === undefined ? this.view.secure : /^(?:https|wss)$/i.test(protocol)
  }

  get country(): string | undefined {
    const header = this.policy.trust?.country
    return header && this.#forwarded(header)?.toUpperCase()
  }

  /** The error of the last function of the policy that did not finish in time. */
  get timeout(): Error | undefined {
    return this.#timeout
  }

  /** Reports that a function of the policy threw or timed out. */
  reportFailure(rule: CompiledRule | undefined, what: string, error: unknown): undefined {
    if (error instanceof FunctionTimeout) this.#timeout = error
    this.reporter.fault(this, rule, what, error)
  }

  /** The headers that the gate puts on the response, its own or the app's. Names are in lower case. */
  responseHeaders(): Header[] {
    return responseHeaders(this)
  }

  /** How the request's headers must change before the app gets it, in order. */
  requestHeaders(): HeaderChange[] {
    return requestHeaders(this)
  }

  /** The whole answer to a request that is not allowed. */
  reply(): Reply {
    return replyOf(this, this.earlyResponse as EarlyResponse)
  }

  /** Whether anything waits for `end`. */
  get watchesEnd(): boolean {
    const { onEnd } = this.pipeline
    return onEnd.length > 0 && this.allowed && !this.state.ended && awaitsEnd(this)
  }

  /** Reports that the app's response has ended. Only the first report for a request counts. */
  end(end: ResponseEnd): void {
    if (this.state.ended || this.pipeline.onEnd.length === 0) return
    this.state.ended = true
    for (const feature of this.pipeline.onEnd) feature.onEnd(this, end)
  }

  /** The last value is the nearest proxy's own, where a client's may stand before it. */
  #forwarded(name: string): string | undefined {
    const value = this.trustedPeer ? this.view.header(name) : undefined
    return value?.slice(value.lastIndexOf(',') + 1).trim() || undefined
  }
}

const awaitsEnd = (context: RequestContext): boolean =>
  context.pipeline.onEnd.some((feature) => feature.awaitsEnd?.(context) ?? true)
