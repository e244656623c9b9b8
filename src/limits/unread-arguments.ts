import { warnOnce } from '../base/warn.ts'

const WHOLE_KEY = 'It acts on all of the key, whatever its tier or limit.'

/** For each method, the first argument that it does not read, and what to do instead. */
const UNREAD = {
  refund: ['a second', 'It gives back the whole charge. To keep a part, use settle(decision, cost).'],
  reset: ['a second', `${WHOLE_KEY} To give back one charge, use refund(decision).`],
  ban: ['a third', `${WHOLE_KEY} A ban keeps no reason or other detail.`],
  pause: ['a third', WHOLE_KEY],
  unban: ['a second', `${WHOLE_KEY} To forget its counts too, use reset(key).`],
  bans: ['an', 'It lists every ban. For one key, use peek(key).'],
  stats: ['an', 'It gives totals for all keys. For one key, use peek(key).'],
  clear: ['an', 'It forgets every key. For one key, use reset(key).'],
  release: ['an', 'It frees the whole lease.'],
  renew: ['an', "It holds the lease for the limit's window. For a longer lease, set a longer window."],
} as const

/**
 * Warns once of arguments past those that a method reads. Ignoring them would hide a wrong result, and an error
 * would break programs that run today.
 */
export function warnOfUnread(method: keyof typeof UNREAD, extra: readonly unknown[]): void {
  // `keys.map(limiter.reset)` passes an index and the list, which nobody meant as options.
  if (extra[0] === undefined || (typeof extra[0] === 'number' && Array.isArray(extra[1]))) return
  const [which, advice] = UNREAD[method]
  warnOnce('IGNORED_ARGUMENT', `${method}() does not read ${which} argument. ${advice}`)
}
