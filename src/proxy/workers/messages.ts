import type { Report } from '../../activity/recorder.ts'
import type { StoreAnswer } from '../../limits/store.ts'
import type { Policy } from '../../policy/types.ts'
import type { PackedRequest } from '../../stores/shared/packing.ts'
import type { Stamp } from '../log/stamp.ts'
import type { ProxySettings } from '../settings/index.ts'
import type { OutageNotice } from '../store-outages.ts'
import type { HealthChange } from '../upstreams/registry.ts'

/** Set in the environment of a worker, which runs the same command as its primary. */
export const WORKER_VARIABLE = 'HEADGATE_WORKER'

export interface Assignment {
  /** Nothing for a policy in code, which each worker has to load for itself. */
  readonly policy: Policy | undefined
  readonly settings: ProxySettings
  readonly health: readonly HealthChange[]
  /** The limits on shared stores whose leases are taken through the primary process. */
  readonly relayedLimits: readonly string[]
}

export interface RelayedRequest {
  readonly id: number
  /** Names the store. */
  readonly limit: string
  readonly request: PackedRequest
}

export interface RelayedAnswer {
  readonly id: number
  /** Text says why there is none. */
  readonly answer: StoreAnswer | string
}

export type ToWorker =
  | { type: 'assign'; assignment: Assignment }
  /** Comes with a socket. */
  | { type: 'connection' }
  | { type: 'health'; change: HealthChange }
  /** The requests of one batch are decided at `stamp.at`, and numbered from `stamp.seq`. */
  | { type: 'answers'; answers: StoreAnswer[]; stamp: Stamp }
  | { type: 'relayed'; answers: RelayedAnswer[] }
  | { type: 'ping' }
  | { type: 'report-now' }
  | { type: 'drain'; graceMs: number }

export type ToPrimary =
  /** A message sent to a worker before it says this would be lost. */
  | { type: 'started' }
  | { type: 'assigned'; failure: string | undefined }
  | { type: 'received' }
  | { type: 'decide'; requests: PackedRequest[] }
  | { type: 'relay'; requests: RelayedRequest[] }
  | { type: 'pong' }
  | { type: 'observed'; change: HealthChange }
  | { type: 'outage'; notice: OutageNotice }
  | { type: 'log'; lines: string; dropped: number }
  | { type: 'report'; report: Report }
  /** Follows the report that was asked for. */
  | { type: 'reported' }
  | { type: 'replace-me' }
