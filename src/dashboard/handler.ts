import { ActionError } from '../actions/errors.ts'
import { FieldError, HeadgateError } from '../base/errors.ts'
import { addressFromRuntime } from '../core/lifecycle/web-messages.ts'
import { messageOf } from '../operator/words.ts'
import type { Policy } from '../policy/types.ts'
import { problem } from '../request/problem.ts'
import type { Check } from './access.ts'
import { apiRoutes, type Caller, type Methods, type Sources } from './api.ts'
import { Doorman } from './doorman.ts'
import { pageResponse } from './page/page.ts'

export type FetchHandler = (request: Request, info?: unknown) => Promise<Response>

export interface Entrance {
  /** Without a final slash. */
  readonly basePath: string
  readonly check: Check
  /** The page then holds a sign-in form, and anyone may load it: it has no data of its own. */
  readonly usesToken: boolean
  /** The policy whose `trustProxy` holds for the dashboard's own requests. */
  site(): Policy
  /** Set for a dashboard inside an app, which the gate may stand in front of. It runs before each admitted request. */
  readonly onMountedRequest?: () => Promise<void>
}

const ANYONE: Caller = { actor: '', verified: false, readOnly: true, address: undefined }

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  // With no-referrer, a browser would send "Origin: null" on the page's own POSTs.
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-robots-tag': 'noindex',
}

function failure(error: unknown): Response {
  if (error instanceof FieldError) {
    const [field] = error.path.filter((step) => step !== 'body' && step !== 'query')
    return problem(400, error.message, {}, error.code, { field })
  }
  if (error instanceof ActionError) return problem(error.status, error.message)
  const code = error instanceof HeadgateError ? error.code : undefined
  if (code === 'FLEET_REQUIRED') return problem(400, messageOf(error), {}, code)
  if (code === 'TOO_MANY_CONTROLS' || code === 'STORE_HAS_NO_DOCUMENTS')
    return problem(409, messageOf(error), {}, code, { title: 'Conflict' })
  return problem(503, `The gate could not do that: ${messageOf(error)}`, {}, code)
}

/** Whatever is not named here counts as a change, so that a new route is closed to a reader from the start. */
const onlyReads = (method: string, path: string): boolean =>
  method === 'GET' ||
  method === 'HEAD' ||
  (method === 'POST' && ['/api/inspect', '/api/explain'].includes(path))

async function dispatch(methods: Methods | undefined, request: Request, caller: Caller): Promise<Response> {
  if (!methods) return problem(404, 'The dashboard has no such route.')
  const method = request.method === 'HEAD' ? 'GET' : request.method
  if (Object.hasOwn(methods, method)) return methods[method](request, caller).catch(failure)
  const allow = Object.keys(methods).join(', ')
  return problem(405, `This route takes ${allow}.`, { allow })
}

export function createHandler(
  sources: Sources,
  { basePath, check, usesToken, site, onMountedRequest }: Entrance,
): FetchHandler {
  const doorman = new Doorman(site)
  const routeOf = apiRoutes(sources)
  const page: Methods = { GET: async (request) => pageResponse(request, usesToken) }

  async function answer(request: Request, info: unknown): Promise<Response> {
    const whole = new URL(request.url).pathname.replace(/\/$/, '')
    const path = `${whole}/`.startsWith(`${basePath}/`) ? whole.slice(basePath.length) : undefined
    if (path === '' && usesToken) return dispatch(page, request, ANYONE)
    const visitor = await doorman.admit(request, addressFromRuntime(request, info))
    if (visitor instanceof Response) return visitor
    const access = await check(request, visitor.client)
    if (access instanceof Response) return access
    if (path === undefined)
      return problem(404, `The dashboard's basePath is ${basePath}, and this path is outside it.`)
    if (access.readOnly && !onlyReads(request.method, path))
      return problem(403, 'You have read-only access, so you cannot change anything.', {}, 'READ_ONLY')
    await onMountedRequest?.()
    const caller = { ...access, address: visitor.address, dashboardPath: onMountedRequest && basePath }
    return dispatch(path === '' ? page : routeOf(path), request, caller)
  }

  return async (request, info) => {
    const response = await answer(request, info)
    for (const [name, value] of Object.entries(HEADERS)) {
      if (!response.headers.has(name)) response.headers.set(name, value)
    }
    return request.method === 'HEAD' ? new Response(null, response) : response
  }
}
