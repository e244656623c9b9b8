import type { Duration } from '../base/duration.ts'
import type { GateEvent, VerdictReason } from '../core/events.ts'
import type { RequestInfo } from '../core/info.ts'
import type { User } from '../core/types.ts'
import type { AuditQuery } from '../features/controls/audit.ts'
import type { AuditEntry } from '../features/controls/audit-entry.ts'
import type { BanOptions, GateBan } from '../features/controls/bans.ts'
import type { Override, OverrideOptions } from '../features/controls/overrides.ts'
import type { BanScope, ResetOptions } from '../features/controls/reset.ts'
import type { MaintenanceState, SwitchOptions } from '../features/controls/switch.ts'
import type { UnbanOptions } from '../features/controls/unban.ts'
import type { LimitUsage, UsageScope } from '../features/quota/usage.ts'
import type { PeriodUsage } from '../limits/settling/usage.ts'
import type { OneOrMany, Policy, RouteOptions } from '../policy/types.ts'

export interface Verdict<AppUser extends User = User> {
  /** Whether the request goes on to the app. */
  allowed: boolean
  reason: VerdictReason
  /** The rule that refused or skipped the request: its name, else its method and path. */
  rule: string | undefined
  /** The limit that refused it. */
  limit: string | undefined
  /** The client's address, or its network for IPv6. */
  client: string | undefined
  /** Null for a guest, and where nothing needed the user. */
  user: AppUser | null
  locale: string | undefined
  /** The headers to add to the app's response. */
  headers: Headers
  /** Set when the gate answers itself; it has all its headers. */
  response: Response | undefined
  /** The request to hand to the app, with the gate's request headers and any rewrite applied. */
  readonly request: Request
  /** Frees the request's places under `concurrency` limits. Call it when the response has ended. */
  release(): Promise<void>
  /**
   * Reports the app's response: frees those places, applies `count` and `settle`, and calls each plugin's `onResponse`.
   * Send the Response that it returns, which lacks a cost's header and lets `settle: 'llm'` read the body as it passes.
   *
   * @example
   * return verdict.finish(await app(verdict.request))
   */
  finish(response: Response): Promise<Response>
  finish(response: {
    readonly status: number
    readonly headers?: Headers | Record<string, string>
    readonly aborted?: boolean
  }): Promise<void>
}

export interface CheckOptions<AppUser extends User = User> extends Omit<RouteOptions<AppUser>, 'limit'> {
  /** The socket's address. */
  address?: string
  /** Named limits to charge beside those of the rules. */
  limit?: OneOrMany<string>
}

export interface Gate<AppUser extends User = User> {
  /** Decides a request. Checking the same Request again charges only limits that it has not yet met. */
  check(request: Request, options?: CheckOptions<AppUser>): Promise<Verdict<AppUser>>
  /** Wraps a fetch handler. On Bun and Deno it finds the socket's address by itself. */
  protect<Rest extends unknown[]>(
    handler: (request: Request, ...rest: Rest) => Response | Promise<Response>,
    options?: RouteOptions<AppUser>,
  ): (request: Request, ...rest: Rest extends [] ? [info?: unknown] : Rest) => Promise<Response>
  /** The user of a request, or of a framework's own request, that the gate has identified. Else null. */
  user(request: object): AppUser | null
  /**
   * What the gate knows of a request, or of a framework's own request or context.
   *
   * @example
   * app.get('/quota', (req, res) => res.json(gate.info(req).limits))
   */
  info(request: object): RequestInfo<AppUser>
  /**
   * Replaces a request's estimate by its true cost, once, also after its response has ended. Without `limit`, the cost
   * is for the limits that have `settle`. False when nothing was left to settle.
   *
   * @example
   * await gate.settle(request, usage.totalTokens, { limit: 'tokens' })
   */
  settle(request: object, cost: number, scope?: BanScope): Promise<boolean>
  /**
   * What a key has used of each window of each limit. It rejects while a shared store does not answer.
   *
   * @example
   * const [{ used, limit }] = await gate.usage('acme', { limit: 'monthly' })
   */
  usage(key: string, scope?: UsageScope<AppUser>): Promise<LimitUsage[]>
  /** A key's total in each period that a limit's `history` has kept, newest first. */
  history(key: string, scope?: BanScope): Promise<PeriodUsage[]>
  /**
   * Bans an address or a range from every route that is not skipped, or any key from one limit's routes.
   *
   * @example
   * await gate.ban('198.51.100.0/24', '1h', { reason: 'crawler', actor: 'ops' })
   */
  ban(client: string, duration: Duration | 'forever', options?: BanOptions): Promise<void>
  /** Lifts a client's bans, those that limits started too, so that it gets in again. False when it had none. */
  unban(client: string, options?: UnbanOptions): Promise<boolean>
  bans(): Promise<GateBan[]>
  /** Forgets a client's counts, and the bans that limits started. */
  reset(client: string, options?: ResetOptions): Promise<void>
  /**
   * Gives one key, or every key with `'*'`, another size or mode under a limit. What was counted stays.
   *
   * @example
   * await gate.override('acme', { limit: 'monthly', size: 50_000, duration: '7d', reason: 'trial' })
   */
  override(key: string, options: OverrideOptions): Promise<Override>
  overrides(): Promise<Override[]>
  /** Without `limit`, it clears the key's overrides under every limit. False when it had none. */
  clearOverride(key: string, options?: ResetOptions): Promise<boolean>
  /**
   * Switches maintenance on or off, and gives the state of the switch. Without an argument it changes nothing.
   *
   * @example
   * await gate.maintenance(true, { duration: '30m', reason: 'database upgrade' })
   */
  maintenance(on?: boolean, options?: SwitchOptions): Promise<MaintenanceState>
  /** The latest changes, newest first. */
  audit(query?: AuditQuery): Promise<AuditEntry[]>
  /** Listens to events. Returns a function that stops listening. */
  on(listener: (event: GateEvent) => void): () => void
  /** Swaps the policy and keeps counts and bans. A wrong policy throws and changes nothing. */
  reload(policy: Policy<AppUser>): void
  /** Writes the usage that an outage has left unwritten, and closes the stores that the gate opened from URLs. */
  close(): Promise<void>
}
