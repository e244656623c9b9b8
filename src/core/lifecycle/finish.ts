import type { RequestContext } from '../context.ts'
import { isResponse } from '../reply.ts'
import type { Check } from './fetch.ts'
import { finish } from './hold.ts'
import { CLIENT_LEFT_STATUS, type ResponseWatch } from './watch.ts'
import { showHead, watchStream } from './web-messages.ts'

/** A response as a caller who sends it in some other way describes it. */
export interface ResponseReport {
  readonly status: number
  readonly headers?: ConstructorParameters<typeof Headers>[0]
  readonly aborted?: boolean
}

function showReport({ status, headers, aborted }: ResponseReport, watch: ResponseWatch): void {
  if (aborted && status === CLIENT_LEFT_STATUS) return
  const removed = watch.head(status, [...new Headers(headers)])
  if (headers instanceof Headers) for (const name of removed) headers.delete(name)
}

/** The second half of the lifecycle, after `admit`. Given a Response, it returns the one to send. */
export async function finishWith(
  { view, request }: Check,
  context: RequestContext,
  watch: ResponseWatch | undefined,
  given: Response | ResponseReport,
): Promise<Response | undefined> {
  const end = { status: given.status, aborted: (given as ResponseReport).aborted === true }
  let response = isResponse(given) ? given : undefined
  // One that has been sent can no longer be copied or read.
  const isUnsent = response !== undefined && !response.bodyUsed && !response.body?.locked
  const signal = watch && request?.signal
  if (isUnsent && signal?.aborted) watch?.leave()
  if (watch && response && isUnsent) response = showHead(response, watch)
  else if (watch) showReport(response ? { ...end, headers: [...response.headers] } : given, watch)
  if (watch?.readsBody && isUnsent && response?.body && view.method !== 'HEAD') {
    const body = watchStream(response.body, (aborted) => watch.end({ ...end, aborted }), signal, watch)
    await finish(context, end)
    return new Response(body, response)
  }
  await Promise.all([watch?.end(end), finish(context, end)])
  return response
}
