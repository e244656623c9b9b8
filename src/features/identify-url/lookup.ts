import type { Awaitable } from '../../base/awaitable.ts'
import { isolatesRequests } from '../../base/runtime.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Header } from '../../core/policy/values.ts'
import { withTimeout } from '../../core/timeout.ts'
import type { User } from '../../core/types.ts'
import { digest } from '../../limits/key.ts'
import type { RequestView } from '../../request/view.ts'
import type { UserReply } from './ask.ts'
import { ask } from './ask.ts'
import { AnswerCache } from './cache.ts'
import { CallQueue } from './call-queue.ts'
import type { IdentifySettings } from './options.ts'

/** What `fetch` can send. Any other value is no key that the URL has issued. */
const SENDABLE = /^[\t -~\x80-\xff]+$/

/** Those of the named headers that the request has. */
export function headersToPass({ headers }: IdentifySettings, view: RequestView): Header[] {
  return headers
    .map((name): Header => [name, view.header(name) ?? ''])
    .filter(([, value]) => SENDABLE.test(value))
}

const userOf = (reply: UserReply | null): User | null => reply && JSON.parse(reply.json)

/** Makes the policy's `identify`. A kept answer needs no turn of the event loop. */
export function userLookup(settings: IdentifySettings): (context: RequestContext) => Awaitable<User | null> {
  const { url, cacheMs, timeout } = settings
  const cache = new AnswerCache()
  const running = new Map<string, Promise<UserReply | null>>()
  // A flood of made-up keys must not keep a real one from being checked again.
  const forKnownKeys = new CallQueue()
  const forNewKeys = new CallQueue()

  async function call(
    key: string,
    headers: Header[],
    askedAt: number,
    queue?: CallQueue,
  ): Promise<UserReply | null> {
    const over = new AbortController()
    const send = (): Promise<UserReply | null> => ask(url, headers, over.signal)
    try {
      const reply = await withTimeout(queue ? queue.run(send, over.signal) : send(), timeout, [], 'identify')
      cache.set(key, { reply, askedAt })
      return reply
    } finally {
      running.delete(key)
      over.abort()
    }
  }

  return (context) => {
    const headers = headersToPass(settings, context.view)
    if (headers.length === 0) return null
    const key = digest(headers.flat().join('\n'))
    const now = context.now ?? Date.now()
    const kept = cache.get(key)
    // A clock that is set back must not lengthen an answer's life.
    if (kept && now >= kept.askedAt && now < kept.askedAt + cacheMs) return userOf(kept.reply)
    // There a call dies with the request that made it, so no other may wait for it or for its place.
    if (isolatesRequests()) return call(key, headers, now).then(userOf)
    const pending = running.get(key) ?? call(key, headers, now, kept?.reply ? forKnownKeys : forNewKeys)
    running.set(key, pending)
    return pending.then(userOf)
  }
}
