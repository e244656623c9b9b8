import { detached } from '../../base/detached.ts'
import type { LogRecord } from '../record.ts'
import { top } from '../tally/ranking.ts'

const PLAIN_PATH = /^(?:\/\w[\w.~-]{0,40}){1,8}\/?$/
const SIGN_IN =
  /\/(?:(?:wp-)?log[-_]?in|sign[-_]?(?:in|up)|register|sessions?|token|xmlrpc|(?:[a-z]+[-_])?password)(?:\.\w+)?\/?$/i
const MAX_CANDIDATES = 10_000
const MAX_PATHS = 10

const USUAL_FAILURES = [401, 403]
/** OAuth answers a wrong password with 400, and Rails and Laravel with 422. */
const FAILURES = [400, ...USUAL_FAILURES, 422]
/** Any route gets a stray 400 or 403. Wrong passwords are commoner than this. */
const LEAST_FAILED_SHARE = 0.02

interface Answers {
  attempts: number
  /** By place in FAILURES. */
  readonly failures: number[]
}

export interface SignIns {
  /** The paths whose answers tell a failure by its status. */
  telling: string[]
  failureStatuses: number[]
  /** The rest, such as forms that answer 200 or a redirect either way. */
  silent: string[]
}

export function isSignIn({ method }: LogRecord, path: string): boolean {
  return method === 'POST' && PLAIN_PATH.test(path) && SIGN_IN.test(path)
}

function failureStatusesOf({ attempts, failures }: Answers): number[] {
  return FAILURES.filter((_, index) => failures[index] >= attempts * LEAST_FAILED_SHARE)
}

/** Finds a site's sign-in routes, and how each of them answers a failure. */
export class SignInSurvey {
  readonly #paths = new Map<string, Answers>()

  add(path: string, status: number | undefined): void {
    const name = path.replace(/\/$/, '')
    let answers = this.#paths.get(name)
    if (!answers) {
      if (this.#paths.size >= MAX_CANDIDATES) return
      answers = { attempts: 0, failures: FAILURES.map(() => 0) }
      this.#paths.set(detached(name), answers)
    }
    // A flood that another limiter refused says nothing of how the route answers.
    if (status !== 429) answers.attempts++
    const index = FAILURES.indexOf(status ?? 0)
    if (index >= 0) answers.failures[index]++
  }

  results(): SignIns {
    // A path that answered nothing but 400 was most likely refused before it was routed.
    const real = [...this.#paths].filter(
      ([, { attempts, failures }]) => attempts === 0 || failures[0] < attempts,
    )
    const found: SignIns = { telling: [], failureStatuses: [], silent: [] }
    const seen = new Set(USUAL_FAILURES)
    for (const [path, answers] of top(real, MAX_PATHS, (a, b) => b[1].attempts - a[1].attempts)) {
      const statuses = answers.attempts > 0 ? failureStatusesOf(answers) : []
      found[statuses.length > 0 ? 'telling' : 'silent'].push(path)
      for (const status of statuses) seen.add(status)
    }
    return { ...found, failureStatuses: FAILURES.filter((status) => seen.has(status)) }
  }
}
