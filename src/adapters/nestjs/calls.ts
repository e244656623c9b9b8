import type { EventEmitter } from 'node:events'
import type { ExecutionContext } from '@nestjs/common'
import type { EarlyResponse } from '../../core/context.ts'
import type { Route } from '../../core/engine.ts'
import { type Check, driveFetch } from '../../core/lifecycle/fetch.ts'
import { endWithCall, statusOf } from './call-end.ts'
import type { AppGuards } from './guard.ts'
import type { AfterGuards } from './handlers.ts'
import { runGuards } from './verdict.ts'

/** A resolver's call or a gateway's message. */
export interface Call {
  readonly context: ExecutionContext
  /** The response or the connection. */
  readonly carrier: EventEmitter | undefined
  /** It reads the user, so it is made only when its turn has come. */
  check(route: Route): Check
  /** Returns the error to throw. */
  refuse(refusal: EarlyResponse): Error
}

const needsUser = ({ pipeline }: Route): boolean =>
  pipeline?.match?.rule.limits.some((limit) => limit.needsUser) === true

/** Charges a call before the app's guards if no limit needs its user, and otherwise after them, whatever they said. */
export async function guardCall(call: Call, routes: AfterGuards, guards: AppGuards): Promise<boolean> {
  const verdict = needsUser(routes.passed) ? await runGuards(guards) : undefined
  const result = await driveFetch<boolean | Error>(call.check(routes[verdict?.outcome ?? 'passed']), {
    run: verdict?.repeat ?? guards,
    answer: ({ earlyResponse }) => call.refuse(earlyResponse as EarlyResponse),
    left: () => false,
    statusOf,
    async follow(passed, end) {
      if (passed) endWithCall(call.context, end, call.carrier)
      else await end({ status: 403, aborted: false })
      return passed
    },
  }).catch((error) => {
    if (verdict?.outcome === 'rejected') return verdict.repeat()
    throw error
  })
  if (result instanceof Error) throw result
  return result
}
