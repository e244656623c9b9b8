import { HeadgateError } from '../base/errors.ts'
import type { Decision } from '../limits/decision.ts'
import type { Lease, Limiter, WaitOptions } from '../limits/limiter-types.ts'

/** `release` is there under a `concurrency` limit. */
export type Turn = Decision & Partial<Pick<Lease, 'release'>>

/** The key is left out, since it may be an API key. */
function refused({ reason, limit }: Decision, cost: number): HeadgateError {
  const cause =
    reason === 'banned'
      ? 'its key is banned for ever. Lift the ban with limiter.unban(key).'
      : `its cost of ${cost} can never fit the limit of ${limit}. Lower the cost, or raise the limit.`
  return new HeadgateError('CALL_REFUSED', `The call was not sent, because ${cause}`)
}

/** Returns a function that waits until a call may be sent. It rejects, uncharged, if that is never or the signal aborts. */
export function turnsOf(
  limiter: Limiter,
): (key: string, cost: number, signal: AbortSignal | undefined) => Promise<Turn> {
  let hasLeases = true

  // A limiter tells whether it has leases only by refusing to give one.
  async function wait(key: string, options: WaitOptions): Promise<Turn> {
    if (!hasLeases) return limiter.wait(key, options)
    try {
      return await limiter.acquire(key, { ...options, timeout: Infinity })
    } catch (error) {
      if ((error as HeadgateError | undefined)?.code !== 'NOT_A_LEASE') throw error
      hasLeases = false
      return limiter.wait(key, options)
    }
  }

  return async (key, cost, signal) => {
    const turn = await wait(key, { cost, signal })
    if (!turn.allowed) throw refused(turn, cost)
    return turn
  }
}
