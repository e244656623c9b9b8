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
  /** That of the policy's file, which a message would otherwise lose. */
  readonly folder?: string | undefined
  readonly settings: ProxySettings
  readonly health: readonly HealthChange[]
  /** The limits on shared stores whose leases are taken through the primary process. */
  readonly relayedLimits: readonly string[]
  /** Whether the memory store has had an override, a range ban or the maintenance switch. */
  readonly hasControls: boolean
}

export interface DocumentsCall {
  readonly id: number
  readonly method: 'revisionOf' | 'read' | 'write' | 'remove'
  readonly argument: unknown
}

export interface DocumentsAnswer {
  readonly id: number
  readonly value?: unknown
  readonly failure?: string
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

/** What the primary asks of a worker and waits for. */
export type Errand = 'report-now' | 'refresh-controls'

export type ToWorker =
  | { type: 'assign'; assignment: Assignment }
  /** Comes with a socket. */
  | { type: 'connection' }
  | { type: 'health'; change: HealthChange }
  /** The requests of one batch are decided at `stamp.at`, and numbered from `stamp.seq`. */
  | { type: 'answers'; answers: StoreAnswer[]; stamp: Stamp }
  | { type: 'relayed'; answers: RelayedAnswer[] }
  | { type: 'documented'; answer: DocumentsAnswer }
  | { type: 'ping' }
  | { type: Errand }
  | { type: 'drain'; graceMs: number }

export type ToPrimary =
  /** A message sent to a worker before it says this would be lost. */
  | { type: 'started' }
  | { type: 'assigned'; failure: string | undefined }
  | { type: 'received' }
  | { type: 'decide'; requests: PackedRequest[] }
  | { type: 'relay'; requests: RelayedRequest[] }
  | { type: 'documents'; call: DocumentsCall }
  | { type: 'pong' }
  | { type: 'observed'; change: HealthChange }
  | { type: 'outage'; notice: OutageNotice }
  | { type: 'log'; lines: string; dropped: number }
  | { type: 'report'; report: Report }
  /** Errands of one kind are done in order. A report that was asked for comes before this. */
  | { type: 'done'; errand: Errand }
  | { type: 'replace-me' }
