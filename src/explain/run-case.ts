import { FieldError, type FieldPath, HeadgateError } from '../base/errors.ts'
import { suggest } from '../base/fields.ts'
import type { RequestContext } from '../core/context.ts'
import { addHeaders } from '../core/lifecycle/web-messages.ts'
import type { CompiledPolicy } from '../core/types.ts'
import type { TestCase, TestRequest } from './cases.ts'
import { type Expectation, type Findings, isMet, type Used } from './expectation.ts'
import { verdictOf } from './recorder.ts'
import type { Exchange, Simulation } from './simulation.ts'
import type { VerdictReport } from './types.ts'
import { usageOf } from './usage.ts'

/** The first step of a case that failed, or else the last that expects something. */
export interface CaseResult {
  readonly passed: boolean
  readonly stepIndex: number
  readonly time: number
  readonly expected: Expectation
  readonly verdict: VerdictReport
  readonly found: Findings
}

export const requestsOf = ({ steps }: TestCase): TestRequest[] =>
  steps.flatMap(({ request }) => request ?? [])

/** Throws at a case that asks for what the policy does not have. */
export function checkCase(testCase: TestCase, { identify, limits, botCatalog }: CompiledPolicy): void {
  const checkLimit = (name: string, path: FieldPath): void => {
    if (limits.byName.has(name)) return
    const problem = `is not a limit of the policy. ${suggest(name, [...limits.byName.keys()])}`
    throw new FieldError('UNKNOWN_LIMIT', [...path, name], problem)
  }
  for (const { question, app, expected, pathOf } of requestsOf(testCase)) {
    if (question.user === 'identify' && !identify)
      throw new FieldError('INVALID_TESTS', pathOf('identify'), 'needs a policy with identify or jwt.')
    if (question.bot && !botCatalog.claimOf(question.headers?.['user-agent'] ?? '')?.isVerifiable) {
      const problem =
        'needs a policy with verify, and a User-Agent header that names a bot which it can verify.'
      throw new FieldError('INVALID_TESTS', pathOf('bot'), problem)
    }
    for (const name of [question.message?.limit ?? []].flat()) limits.named(name, pathOf('message'))
    for (const name of Object.keys(expected?.usage ?? {})) checkLimit(name, [...pathOf('expect'), 'usage'])
    for (const { limit } of app?.costs ?? [])
      if (limit !== undefined) checkLimit(limit, [...pathOf('app'), 'cost'])
  }
}

function headersOf({ context, appHeaders }: Exchange): Headers {
  const headers = new Headers((appHeaders ?? context.reply().headers) as [string, string][])
  if (appHeaders) addHeaders(headers, context.responseHeaders())
  return headers
}

/** A refused request reaches no app, which therefore gets none of them. */
function forwardedOf(context: RequestContext, names: readonly string[]): Record<string, string | null> {
  const changes = new Map(context.requestHeaders())
  const sent = (name: string): string | undefined =>
    changes.has(name) ? changes.get(name) : context.view.header(name)
  return Object.fromEntries(names.map((name) => [name, context.allowed ? (sent(name) ?? null) : null]))
}

/** By the key that the request was counted under. Null where the limit did not meet the request. */
async function usedOf(context: RequestContext, name: string): Promise<Used | null> {
  const charge = [...context.state.charges, ...context.charges.shown].find(({ limit }) => limit.name === name)
  if (!charge) return null
  const windows = await usageOf(charge, context)
  return windows.length === 1 ? windows[0].used : windows.map(({ used }) => used)
}

function idOf({ identity }: RequestContext): string | null {
  return !identity || identity.failed ? null : String(identity.user?.id ?? 'guest')
}

async function findingsOf(
  exchange: Exchange,
  { user, headers, requestHeaders, usage, delay }: Expectation,
): Promise<Findings> {
  const { context, status } = exchange
  const sent = headers && headersOf(exchange)
  const used = await Promise.all(
    Object.keys(usage ?? {}).map(async (name) => [name, await usedOf(context, name)]),
  )
  return {
    status,
    user: user && idOf(context),
    headers: sent && Object.fromEntries(Object.keys(headers).map((name) => [name, sent.get(name)])),
    ...(requestHeaders && { requestHeaders: forwardedOf(context, Object.keys(requestHeaders)) }),
    usage: usage && Object.fromEntries(used),
    ...(delay !== undefined && { delay: context.charges.delayMs }),
  }
}

/** Stops at the first step that fails, since the later ones rest on it. */
export async function runCase(
  simulation: Simulation,
  { start, givens, steps }: TestCase,
): Promise<CaseResult> {
  simulation.restart(start)
  await simulation.give(givens)
  let result: CaseResult | undefined
  for (const [stepIndex, { field, advanceMs, givens, request }] of steps.entries()) {
    simulation.now += advanceMs
    await simulation.give(givens)
    if (!request) continue
    const exchange = await simulation.send(request.question, request).catch((error) => {
      // For one, its user lacks a field that a limit's size comes from.
      throw error instanceof HeadgateError
        ? new FieldError(error.code, field, `cannot be run: ${error.message}`)
        : error
    })
    const { expected } = request
    if (!expected) continue
    const verdict = verdictOf(exchange.context)
    const found = await findingsOf(exchange, expected)
    result = {
      passed: isMet(expected, verdict, found),
      stepIndex,
      time: simulation.now,
      expected,
      verdict,
      found,
    }
    if (!result.passed) break
  }
  return result as CaseResult
}
