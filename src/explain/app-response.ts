import { type FieldPath, wrongValue } from '../base/errors.ts'
import { readObject } from '../base/fields.ts'
import type { RequestContext } from '../core/context.ts'
import { type Header, readHeaders } from '../core/policy/values.ts'

/** What stands in for the app's answer to a request that the gate allows. */
export interface AppResponse {
  readonly status: number
  readonly headers: readonly Header[]
  readonly body?: Uint8Array
}

export const PLAIN_RESPONSE: AppResponse = { status: 200, headers: [] }

export function readStatus(value: unknown, path: FieldPath, expected = 'a status such as 403'): number {
  return /^[1-5]\d\d$/.test(String(value)) ? Number(value) : wrongValue(path, value, expected)
}

/** Reads a status, or `{ status, headers, body }`. A body that is not text is sent as JSON. */
export function readAppResponse(value: unknown, path: FieldPath): AppResponse {
  if (!value || typeof value !== 'object')
    return {
      status: readStatus(value, path, 'a status such as 401, or fields such as { cost: 900 }'),
      headers: [],
    }
  const given = readObject(value as Record<string, unknown>, path, ['status', 'headers', 'body'])
  const { status = 200, body } = given
  const headers = readHeaders(given.headers as object | undefined, [...path, 'headers'])
  const isJson = body !== undefined && typeof body !== 'string'
  if (isJson && headers.every(([name]) => name !== 'content-type'))
    headers.push(['content-type', 'application/json'])
  return {
    status: readStatus(status, [...path, 'status']),
    headers,
    body: body === undefined ? undefined : new TextEncoder().encode(isJson ? JSON.stringify(body) : body),
  }
}

/** Shows the response to the gate as a driver does. Returns those of its headers that reach the client. */
export async function respond(context: RequestContext, app: AppResponse): Promise<readonly Header[]> {
  const { observer } = context.charges
  if (!observer) return app.headers
  const { status, body } = app
  const headers = new Map(app.headers)
  const read = observer.head({
    status,
    header: (name) => headers.get(name),
    removeHeader: (name) => void headers.delete(name),
    headers: () => new Headers([...headers]),
  })
  if (body) read?.(body)
  await observer.end({ status, aborted: false })
  return [...headers]
}
