import type { Plan } from '../../operator/types.ts'

export const BASE = location.origin + location.pathname.replace(/\/$/, '')
const STORED_TOKEN = `headgate-token ${BASE}`
const STORED_NAME = `headgate-name ${BASE}`
const TIMEOUT_MS = 30_000

export class Refused extends Error {
  readonly status: number
  /** Whether the dashboard gave the cause, and not the network or a proxy on the way. */
  readonly isExplained: boolean
  /** The field of the request that is wrong. */
  readonly field?: string | undefined
  /** What an order needs confirmed. */
  readonly plan: Plan | undefined

  constructor(status: number, problem?: { detail?: string; field?: string; plan?: Plan }) {
    super(problem?.detail ?? (status ? `The server answered ${status}.` : 'The server does not answer.'))
    this.status = status
    this.isExplained = problem?.detail !== undefined
    this.field = problem?.field
    this.plan = problem?.plan
  }
}

export const usesToken: boolean = document.body.dataset.access === 'token'

// Not a cookie: browsers send those to every port of a host, and so to the app behind the proxy.
function inStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage)
  } catch {
    // A browser that blocks storage asks for the token again after a reload.
    return undefined
  }
}

let token = (usesToken && inStorage((storage) => storage.getItem(STORED_TOKEN))) || undefined

export const hasToken = (): boolean => token !== undefined

export function keepToken(given: string | undefined): void {
  token = given
  inStorage((storage) => (given ? storage.setItem(STORED_TOKEN, given) : storage.removeItem(STORED_TOKEN)))
}

let name = inStorage((storage) => storage.getItem(STORED_NAME)) ?? ''

/** What the operator has asked the audit log to call them. */
export const operatorName = (): string => name

export function keepName(given: string): void {
  name = given
  inStorage((storage) => (given ? storage.setItem(STORED_NAME, given) : storage.removeItem(STORED_NAME)))
}

export interface Call {
  method?: string
  query?: Record<string, string>
  body?: object
}

async function call(path: string, { method, query, body }: Call = {}): Promise<Response> {
  const response = await fetch(`${BASE}/api/${path}${query ? `?${new URLSearchParams(query)}` : ''}`, {
    method,
    headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { 'content-type': 'application/json' }),
    },
    body: body && JSON.stringify(body),
    redirect: 'error',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => Promise.reject(new Refused(0)))
  if (response.ok) return response
  const problem = await response.json().catch(() => undefined)
  const refused = new Refused(response.status, problem)
  if (response.status === 401) dispatchEvent(new CustomEvent('unauthorized', { detail: refused.message }))
  throw refused
}

export async function ask<T>(path: string, options?: Call): Promise<T> {
  return (await call(path, options)).json()
}

/** Saves an answer as a file. A plain link could not carry the token. */
export async function download(path: string, query: Call['query'], name: string): Promise<void> {
  const href = URL.createObjectURL(await (await call(path, { query })).blob())
  Object.assign(document.createElement('a'), { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

interface Loader {
  <T>(load: Promise<T>, show: (answer: T) => void, fail: (error: Refused) => void): Promise<void>
  /** Lets no load that has begun show anything. */
  drop(): void
}

/** Gives a runner for loads of one thing. Only the latest load may show its answer or its failure. */
export function latestOnly(): Loader {
  let latest: unknown
  const run: Loader = async (load, show, fail) => {
    latest = load
    await load.then(
      (answer) => latest === load && show(answer),
      (error) => latest === load && fail(error),
    )
  }
  run.drop = () => {
    latest = undefined
  }
  return run
}
