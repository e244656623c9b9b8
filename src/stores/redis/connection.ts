import type { Deadline } from '../shared/backend.ts'

export type Send = (command: string[]) => Promise<unknown>

/** What the store needs of a driver. Key names are whole: they include `keyPrefix`. */
export interface Connection {
  readonly label: string
  /** What the client was told to put before every key. */
  readonly keyPrefix: string
  /**
   * Sends `[EVAL or EVALSHA, script, number of keys, ...]` to the primary that holds the first key. Outside Cluster it
   * also takes `[GETRANGE, key, ...]`.
   */
  evaluate(command: string[], deadline: Deadline): Promise<unknown>
  /** Whether the next command must first connect, where it is ordinary for a connection to have closed. */
  isClosed?(): boolean
  /** Whether the client is still making its first connection. */
  isConnecting?(): boolean
  /** One for each primary. */
  primaries(): Promise<Send[]>
  readonly cluster?: Topology
  /** Upstash locks keys by their hash tag, and has a Lua of its own. */
  readonly upstash?: boolean
  close?(): Promise<void>
}

export interface Topology {
  /** The address of a slot's primary, as far as the driver knows. */
  nodeOf(slot: number): string | undefined
  /** Has the driver ask again who holds which slot. */
  refresh(): void
}
