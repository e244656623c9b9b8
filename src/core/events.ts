import type { Reason } from '../limits/decision.ts'
import type { StoreEvent } from '../limits/store.ts'
import type { TargetFault } from '../request/target.ts'
import type { FeatureEvents, FeatureReasons } from './types.ts'

/** Why a request got its answer. Only `'ok'` and `'skipped'` let it through. */
export type VerdictReason =
  | Reason
  | TargetFault
  | 'skipped'
  | 'missing-key'
  | 'address'
  | 'bot'
  | 'maintenance'
  | 'redirect'
  | 'preflight'
  | 'cross-site'
  | 'sign-in'
  | 'guests-only'
  | 'forbidden'
  | 'identify-failed'
  | 'rule-failed'
  | keyof FeatureReasons

/** The request behind an event. It holds no query, header or cookie, since those may be secret. */
export interface RequestFacts {
  method: string
  path: string | undefined
  address: string | undefined
  client: string | undefined
  /** The user's id, when something needed the user. */
  user: string | undefined
  rule: string | undefined
  /** The bot that the user agent names, under a policy that tells bots apart. */
  bot?: string
  botClass?: string
  verification?: 'verified' | 'impostor' | 'unverified'
}

export type SecurityKind = 'sign-in' | 'failure' | 'lock' | 'sign-out' | 'revocation' | 'new-device'

/** Something that happened to a sign-in or a session. */
export interface SecurityEvent {
  type: 'security'
  kind: SecurityKind
  address?: string
  /** The user's id, once it is known. */
  user?: string
  /** A digest of the name that was typed, which may be a password in the wrong field. */
  account?: string
  /** How long a lock lasts. */
  durationMs?: number
}

/** A key has used one of a limit's `warnAt` shares. */
export interface ThresholdEvent {
  type: 'threshold'
  limit: string
  key: string
  /** The share that was reached, such as 0.8. */
  share: number
  used: number
  /** The key's allowance. */
  size: number
  resetMs: number
}

/** No true cost was found in a response, so the estimate stands. */
export interface UnsettledFacts {
  type: 'unsettled'
  limit: string
  key: string
  /** The estimate. */
  cost: number
  cause: 'missing' | 'invalid' | 'unreadable' | 'aborted'
}

export type GateEventBody =
  | (RequestFacts & {
      /** `'would-refuse'` comes from a limit, or from `overload`, in shadow mode. */
      type: 'refused' | 'would-refuse'
      reason: VerdictReason
      status: number
      limit: string | undefined
      /** The key that was counted. One taken from a header, a cookie or a function appears as a digest. */
      key: string | undefined
      retryAfterMs: number | undefined
    })
  /** A ban set by hand has no limit and no request. */
  | (Partial<RequestFacts> & {
      type: 'ban'
      key: string
      limit: string | undefined
      durationMs: number
      /** A limit with `banScope: site`, or a trap rule, has banned the address from every route. */
      scope?: 'site'
      /** What the caller of `gate.ban` gave. */
      reason?: string
      actor?: string
    })
  | ThresholdEvent
  | (RequestFacts & UnsettledFacts)
  | { type: 'unban'; key: string; limit?: string; reason?: string; actor?: string }
  | FeatureEvents[keyof FeatureEvents]
  /** One of the policy's own functions threw or hung. */
  | (RequestFacts & { type: 'error'; error: unknown })
  | StoreEvent
  | SecurityEvent
  | { type: 'upstream-down' | 'upstream-up'; upstream: string; cause?: string }

/** `time` is in milliseconds, by the policy's clock. */
export type GateEvent = GateEventBody & { time: number }
