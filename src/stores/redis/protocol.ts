import type { AlgorithmName } from '../../limits/algorithms/algorithm.ts'
import type { Note, Operation } from '../../limits/store.ts'
import * as lua from './script.generated.ts'

// The script's keys, arguments and reply are described in lua/protocol.lua.

export const OPERATIONS: Record<Operation, number> = {
  take: lua.TAKE,
  try: lua.TRY,
  peek: lua.PEEK,
  refund: lua.REFUND,
  renew: lua.RENEW,
  reset: lua.RESET,
  unban: lua.UNBAN,
  settle: lua.SETTLE,
  history: lua.HISTORY,
  ban: lua.BAN,
}

export const ALGORITHMS: Record<AlgorithmName, number> = {
  'sliding-log': lua.SLIDING_LOG,
  'fixed-window': lua.FIXED_WINDOW,
  'sliding-window': lua.SLIDING_WINDOW,
  'token-bucket': lua.BUCKETS,
  'leaky-bucket': lua.BUCKETS,
  concurrency: lua.CONCURRENCY,
}

export const NOTE_KINDS: Record<Note['kind'], number> = {
  reservation: lua.RESERVATION,
  distinct: lua.DISTINCT,
  once: lua.ONCE,
}
