import type { End } from '../../core/lifecycle/hold.ts'
import { CLIENT_LEFT_STATUS, type ResponseWatch } from '../../core/lifecycle/watch.ts'
import { type FullEvent, type QwikEvent, statusOfThrown } from './event.ts'

/** One check that waits for the response. */
interface Follower {
  readonly end: End
  readonly watch: ResponseWatch | undefined
}

/** Qwik runs every plugin again after a rewrite, with the same event, so one event may have several. */
const followers = new WeakMap<QwikEvent, Follower[]>()

export function showHead({ headers }: QwikEvent, status: number, watch: ResponseWatch | undefined): void {
  for (const name of watch?.head(status, [...headers]) ?? []) headers.delete(name)
}

function endAll(event: FullEvent, status: number, aborted: boolean): Promise<unknown> {
  const all = followers.get(event) ?? []
  if (!aborted) for (const { watch } of all) showHead(event, status, watch)
  return Promise.all(all.map(({ end }) => end({ status, aborted })))
}

/** Qwik has no hook for the head or the end of a response, but it writes every one to this stream. */
export function watchResponse(event: FullEvent, follower: Follower): void {
  if (followers.get(event)?.push(follower)) return
  const all = [follower]
  followers.set(event, all)
  const ended = (aborted: boolean): unknown =>
    endAll(event, event.headersSent ? event.status() : CLIENT_LEFT_STATUS, aborted)
  const { getWritableStream } = event
  let stream: TransformStream | undefined
  event.getWritableStream = () => {
    if (stream) return stream.writable
    const status = event.status()
    for (const { watch } of all) showHead(event, status, watch)
    stream = new TransformStream({
      transform(chunk, controller) {
        controller.enqueue(chunk)
        for (const { watch } of all) watch?.read(chunk)
      },
      flush: async () =>
        void (await Promise.all(all.map(({ watch }) => watch?.end({ status, aborted: false })))),
    })
    stream.readable.pipeTo(getWritableStream()).then(
      () => ended(false),
      () => ended(true),
    )
    return stream.writable
  }
  if (event.signal.aborted) ended(true)
  else event.signal.addEventListener('abort', () => ended(true), { once: true })
}

/** Runs the other handlers of a watched request, which may end without writing a response. */
export async function runWatched(event: FullEvent): Promise<void> {
  if (!followers.has(event)) return
  try {
    await event.next()
    if (!event.headersSent) await endAll(event, 404, false)
  } catch (thrown) {
    const isFault = thrown instanceof Error && !('status' in thrown)
    const isRewrite = 'pathname' in Object(thrown)
    if (event.headersSent ? isFault : !isRewrite)
      await endAll(
        event,
        event.headersSent ? event.status() : statusOfThrown(event, thrown),
        event.headersSent,
      )
    throw thrown
  }
}
