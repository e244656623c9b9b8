import type { Policy } from '../../policy/types.ts'
import type { ThresholdResult } from '../fail-over.ts'
import type { BotResults } from '../tally/bots.ts'
import type { Differences } from '../tally/difference.ts'
import type { Results } from '../tally/tally.ts'
import type { LimitUsage } from '../tally/usage.ts'
import type { UserResults } from '../users/users.ts'

/** A part of a policy that was left out of the replay, or ran without something it reads. */
export interface Undecided {
  /** Such as `rule admins`, `limit api` or `trustProxy`. */
  part: string
  needs: string
  /** What replay did for want of it. */
  instead: string
}

export interface SuggestedLimit {
  name: string
  /** Those that it counts, in words. */
  routes: string
  limit: number
  window: string
  /** For a limit that counts only some statuses. `requests`, `clients` and `usualPeak` are then of those. */
  count: { status: number[] } | undefined
  /** How long it bans from the whole site. Every client that it refuses is banned. */
  ban: string | undefined
  purpose: string | undefined
  requests: number
  clients: number
  /** The most requests in one window, for all but the busiest clients. */
  usualPeak: number
  refused: number
  clientsRefused: number
  topClients: { client: string; refused: number }[]
}

export interface Suggestion {
  policy: Policy
  limits: SuggestedLimit[]
}

/** What a replay finds of each policy that it runs. */
export interface Findings {
  /** The policy's file, or the limit as it was typed. */
  policy: string
  undecided: Undecided[]
  /** Where the policy reads users and the log has some. */
  users?: UserResults
  /** Where a limit counts by customer. */
  usage?: LimitUsage[]
}

export interface Comparison extends Findings, Differences {
  /** By the second policy. */
  refused: number
  clientsRefused: number
  /** The requests that it allows, and its limits in shadow mode would refuse. */
  shadowRefused: number
}

/** All that a replay found. `--json` prints it as it is, and the summary and the page are drawn from it. */
export interface Report extends Results, Findings {
  version: 1
  suggestion?: Suggestion
  bots?: BotResults
  comparison?: Comparison
  failOver?: ThresholdResult[]
}
