import type { Meter } from '../limits/algorithms/algorithm.ts'
import { type Decision, isTighter } from '../limits/decision.ts'
import type { Header } from '../policy/values.ts'
import type { Passage } from './passage.ts'

export function wholeSeconds(ms: number): number {
  return Math.ceil(ms / 1000)
}

/** Adds the headers that tell a client where it stands with each limit. Shadow limits stay unseen. */
export function addRateHeaders(passage: Passage, headers: Header[]): void {
  const { draft, legacy } = passage.policy.headerStyles
  if (!draft && !legacy) return
  const named = draft === 'draft-8' || draft === 'draft-12'
  // The drafts ask that a reset never point past Retry-After, which is when there is room again.
  const longestMs = passage.refusal?.retryAfterMs ?? Infinity
  const resetOf = ({ resetMs }: Decision): number => wholeSeconds(Math.min(resetMs, longestMs))
  let standing = ''
  let policies = ''
  let tightest: Decision | undefined
  for (const { limit, claim, answer, decision } of passage.shown ?? passage.ledger.charges) {
    if (limit.shadow || decision.reason === 'store-down') continue
    for (let index = 0; index < answer.readings.length; index++) {
      const { bannedMs, readings } = answer
      const reading = bannedMs
        ? { ...readings[index], remaining: 0, resetMs: decision.resetMs }
        : readings[index]
      if (!tightest || isTighter(reading, tightest)) tightest = reading
      const meter = claim.meters[index]
      const comma = policies && ', '
      if (named) {
        const name = readings.length > 1 ? `"${limit.name}-${index + 1}"` : `"${limit.name}"`
        const reset = resetOf(reading)
        const resets = reset === Infinity ? '' : `;${draft === 'draft-8' ? 't' : 'w'}=${reset}`
        standing += `${comma}${name};${draft === 'draft-8' ? 'r' : 'a'}=${reading.remaining}${resets}`
        policies += `${comma}${name};q=${meter.limit}${windowOf(meter)}`
      } else {
        policies += `${comma}${meter.limit};w=${wholeSeconds(meter.windowMs)}`
      }
    }
  }
  if (!tightest) return
  const { limit, remaining, resetMs } = tightest
  const reset = resetOf(tightest)
  if (named) headers.push(['ratelimit', standing])
  if (draft === 'draft-7') {
    headers.push([
      'ratelimit',
      `limit=${limit}, remaining=${remaining}${reset === Infinity ? '' : `, reset=${reset}`}`,
    ])
  } else if (draft === 'draft-6') {
    headers.push(['ratelimit-limit', `${limit}`], ['ratelimit-remaining', `${remaining}`])
    if (reset !== Infinity) headers.push(['ratelimit-reset', `${reset}`])
  }
  if (draft) headers.push(['ratelimit-policy', policies])
  if (!legacy) return
  headers.push(['x-ratelimit-limit', `${limit}`], ['x-ratelimit-remaining', `${remaining}`])
  const now = passage.now ?? Date.now()
  if (resetMs !== Infinity) headers.push(['x-ratelimit-reset', `${wholeSeconds(now + resetMs)}`])
}

function windowOf({ algorithm, windowMs }: Meter): string {
  return algorithm.renew ? ';qu="concurrent-requests"' : `;w=${wholeSeconds(windowMs)}`
}
