import { FieldError, type FieldPath, wrongValue } from '../base/errors.ts'
import { readObject } from '../base/fields.ts'
import type { RequestContext } from '../core/context.ts'
import { watchOf } from '../core/lifecycle/watch.ts'
import { type Header, readHeaders } from '../core/policy/values.ts'
import { settleRequest } from '../features/outcome/settle.ts'
import { readCount } from './question.ts'

/** What a handler reports with `gate.settle`. */
export interface ReportedCost {
  readonly cost: number
  readonly limit?: string
}

/** What stands in for the app's answer to a request that the gate allows. */
export interface AppResponse {
  readonly status: number
  readonly headers: readonly Header[]
  readonly body?: string
  readonly costs?: readonly ReportedCost[]
}

export const PLAIN_RESPONSE: AppResponse = { status: 200, headers: [] }

export function readStatus(value: unknown, path: FieldPath, expected = 'a status such as 403'): number {
  return /^[1-5]\d\d$/.test(String(value)) ? Number(value) : wrongValue(path, value, expected)
}

/** Reads a number, or one for each limit by its name. */
export function readCosts(value: unknown, path: FieldPath): ReportedCost[] {
  if (!value || typeof value !== 'object' || Array.isArray(value)) return [{ cost: readCount(value, path) }]
  return Object.entries(value).map(([limit, cost]) => ({ limit, cost: readCount(cost, [...path, limit]) }))
}

/** Reads a status, or `{ status, headers, body, cost }`. A body that is not text is sent as JSON. */
export function readAppResponse(value: unknown, path: FieldPath): AppResponse {
  if (!value || typeof value !== 'object')
    return {
      status: readStatus(value, path, 'a status such as 401, or fields such as { cost: 900 }'),
      headers: [],
    }
  const given = readObject(value as Record<string, unknown>, path, ['status', 'headers', 'body', 'cost'])
  const { status = 200, body, cost } = given
  const headers = readHeaders(given.headers as object | undefined, [...path, 'headers'])
  const isJson = body !== undefined && typeof body !== 'string'
  if (isJson && headers.every(([name]) => name !== 'content-type'))
    headers.push(['content-type', 'application/json'])
  return {
    status: readStatus(status, [...path, 'status']),
    headers,
    body: isJson ? JSON.stringify(body) : body,
    costs: cost === undefined ? [] : readCosts(cost, [...path, 'cost']),
  }
}

/** Calls the function behind `gate.settle`. */
async function settle(context: RequestContext, { cost, limit }: ReportedCost): Promise<void> {
  try {
    await settleRequest(context, cost, limit)
  } catch (error) {
    // Its message speaks of the option of `gate.settle`.
    if (error instanceof FieldError)
      error.message = error.message.replace(/^limit (?=must name|names)/, 'the cost ')
    throw error
  }
}

/** Shows the response to the gate as a driver does. Returns those of its headers that reach the client. */
export async function respond(
  context: RequestContext,
  { status, headers, body, costs = [] }: AppResponse,
): Promise<readonly Header[]> {
  for (const cost of costs) await settle(context, cost)
  const watch = watchOf(context, true)
  if (!watch) return headers
  const removed = watch.head(status, headers)
  watch.read(body)
  watch.end({ status, aborted: false })
  await watch.done
  return headers.filter(([name]) => !removed.includes(name))
}
