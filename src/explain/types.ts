import type { VerdictReason } from '../core/events.ts'
import type { User } from '../core/types.ts'
import type { Priority } from '../features/overload/priority.ts'
import type { Params } from '../policy/types.ts'

/** A message on an open WebSocket. */
export interface MessageQuestion {
  /** The limits that `limitMessages` puts on it. */
  readonly limit: string | readonly string[]
  /** The name of a Socket.IO event. */
  readonly event?: string | undefined
  readonly data?: unknown
}

/** A request to explain. */
export interface Question {
  /** Default GET. */
  readonly method?: string
  /** A full URL, or a path on `https://localhost`. It is read exactly as it is spelled. */
  readonly url: string
  /** `accept` is `text/html` unless given, as when a person opens a page. */
  readonly headers?: Readonly<Record<string, string>>
  /** The socket's address. Default 203.0.113.1. */
  readonly address?: string
  /** Default: a guest. `'identify'` lets the policy's `identify` or `jwt` find the user in the headers. */
  readonly user?: User | null | 'identify'
  /** Whether it is a framework's prefetch, which has a budget of its own. */
  readonly prefetch?: boolean
  /** What verification is taken to find of the bot that the user agent names. */
  readonly bot?: 'verified' | 'impostor' | 'unverified'
  /** Takes the server for overloaded, and shedding this priority and those below it. */
  readonly overloaded?: Priority | undefined
  /** Asks about a message on the connection that this request has opened. */
  readonly message?: MessageQuestion | undefined
}

/** A request to a running gate. Without `user`, the policy's `identify` or `jwt` looks at the headers. */
export interface LiveQuestion extends Omit<Question, 'user'> {
  /** Beside `client`, it may leave out the id. */
  readonly user?: Question['user'] | Partial<User>
  /** Who asks, as lists and events print it: an address, a network, `user:ann`, a key's digest, or a bare id. */
  readonly client?: string
}

export interface RuleReport {
  readonly name: string
  /** `file:line`, or the rule's place in the list for a policy that has no file. */
  readonly place: string
  readonly params: Params
  /** What it asks for, in words: `require role admin`. */
  readonly effects: readonly string[]
  readonly applies: boolean
  /** Why it does not apply although its path matches, or applies only in part. */
  readonly note?: string
}

export interface StageReport {
  readonly name: string
  /** `'ended'` lets the request through with no further stage. */
  readonly outcome: 'passed' | 'answered' | 'ended' | 'not-reached'
  readonly notes: readonly string[]
}

export interface VerdictReport {
  readonly allowed: boolean
  readonly reason: VerdictReason
  /** Set when the gate answers itself. */
  readonly status?: number
  readonly location?: string
  /** The path and query that the app gets in place of the request's own. */
  readonly rewrite?: string
  readonly rule?: string
  readonly place?: string
  readonly limit?: string
}

/** What the response does to the limits that depend on it. */
export interface ResponseReport {
  /** The gate's own, or else the one that the app is taken to answer with. */
  readonly status: number
  readonly notes: readonly string[]
}

/** Why a request gets its answer, as plain data that survives JSON. */
export interface Explanation {
  readonly request: {
    readonly method: string
    readonly url: string
    /** The canonical path. */
    readonly path?: string
    readonly locale?: string
    readonly client?: string
    /** Who asks, in words. */
    readonly caller: string
  }
  readonly rules: readonly RuleReport[]
  /** The stages that this policy uses, in their order. */
  readonly stages: readonly StageReport[]
  readonly verdict: VerdictReport
  /** A running gate has no response to go by, so its explanations lack this. */
  readonly response?: ResponseReport
  /** What the gate puts on the response. */
  readonly headers: readonly (readonly [name: string, value: string])[]
}

/** What a running gate would answer to its next request. */
export interface LiveExplanation extends Explanation {
  /** What happens, why and until when, for the customer. It names no key, rule, limit or operator. */
  readonly summary: string
  /** What the question left open, and what was taken in its place. */
  readonly assumptions: readonly string[]
  /** Why the next request may get another answer: a store did not answer, or could only be read. */
  readonly doubts: readonly string[]
  /** How long a leaky bucket or a growing delay would hold the request. */
  readonly delayMs: number
  /** When the gate was asked, in Unix milliseconds by the policy's clock. */
  readonly time: number
}
