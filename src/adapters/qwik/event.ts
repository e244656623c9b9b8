import type { IncomingMessage } from 'node:http'
import { hasHungUp } from '../../core/lifecycle/hold.ts'
import { type RequestView, WebRequestView } from '../../request/view.ts'
import { routedPath } from '../common/routed-path.ts'
import { wrongSetup } from '../common/wrong-setup.ts'

/** The part of Qwik City's request events that the gate uses. */
export interface QwikEvent {
  readonly request: Request
  readonly url: URL
  readonly originalUrl: URL
  readonly basePathname: string
  readonly params: Readonly<Record<string, string>>
  readonly clientConn: { ip?: string }
  readonly platform: unknown
  readonly headers: Headers
  readonly sharedMap: Map<string, unknown>
  readonly signal: AbortSignal
  exit(): unknown
  redirect(status: never, url: string): unknown
}

/** What every real event has too. It is kept out of the exported types, which a test's own event may have to fit. */
export interface FullEvent extends QwikEvent {
  readonly headersSent: boolean
  status(): number
  next(): Promise<void>
  getWritableStream(): WritableStream
}

export const ADDRESS_FIX =
  "Set trustProxy to your platform, such as 'cloudflare' or 'vercel', or give createQwikCity a getClientConn."

export function checkEvent(event: QwikEvent, fix: string): asserts event is FullEvent {
  if (!(event?.sharedMap instanceof Map && event.originalUrl)) {
    throw wrongSetup('headgate/qwik needs a request event of Qwik City 1.20 or later.', fix)
  }
}

/** Qwik has already cut `/q-data.json` from both URLs, so a page and its data meet the same rules. */
export function viewOf(event: QwikEvent): RequestView {
  const { request, url, originalUrl, basePathname, params } = event
  const web = new WebRequestView(request, event.clientConn?.ip || undefined)
  const asksForData = new URL(request.url).pathname !== originalUrl.pathname
  return {
    method: web.method,
    target: originalUrl.pathname + originalUrl.search,
    address: web.address,
    secure: web.secure,
    source: event,
    platform: (event.platform as { ctx?: unknown } | undefined)?.ctx ?? event.platform,
    params,
    basePath: basePathname === '/' ? undefined : basePathname,
    otherPath: url.pathname === originalUrl.pathname ? undefined : routedPath(url.pathname),
    // Qwik's client takes any JSON for page data. Given a page instead, it drops a prefetch and reloads a visit.
    header: (name) => (asksForData && name === 'accept' ? 'text/html' : web.header(name)),
    request: () => request,
  }
}

/** Qwik throws its redirects, which are no errors, and its own errors have a status. */
export function statusOfThrown(event: FullEvent, thrown: unknown): number {
  if (!(thrown instanceof Error)) return event.status()
  const { status } = thrown as { status?: unknown }
  return typeof status === 'number' ? status : 500
}

export function hasLeft({ clientConn, platform }: QwikEvent): boolean {
  return (
    !clientConn?.ip &&
    hasHungUp((platform as { incomingMessage?: IncomingMessage } | undefined)?.incomingMessage?.socket)
  )
}
