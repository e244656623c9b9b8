import { readClock } from '../base/clock.ts'
import { readFunction } from '../base/fields.ts'
import type { CheckExtras, RequestContext } from '../core/context.ts'
import type { Engine } from '../core/engine.ts'
import { withLocations } from '../core/policy/source.ts'
import type { Header } from '../core/policy/values.ts'
import { createEngine } from '../gate/engine.ts'
import { memoryStore } from '../limits/memory/store.ts'
import type { Store } from '../limits/store.ts'
import type { Policy } from '../policy/types.ts'
import { type AppResponse, PLAIN_RESPONSE, respond } from './app-response.ts'
import { applyGivens, type Given } from './givens.ts'
import { askingOf } from './message.ts'
import { withPass } from './pass.ts'
import { userOf } from './question.ts'
import type { Question } from './types.ts'

/** It tells the policy's listeners nothing, and asks `decide` in place of any store. */
function silentEngine(policy: Policy, decide: Store['decide']): Engine {
  const memory: Store = { shared: false, settles: true, decide, bans: () => [], clear() {} }
  return createEngine(
    { ...policy, debug: false, onEvent: undefined, onWarning() {} },
    { inMemory: true, memory },
  )
}

/** How a request is sent, at one moment, and how the app answers it. */
export interface Sending {
  readonly times?: number
  /** The gate decides them all before the app answers any. */
  readonly parallel?: boolean
  readonly app?: AppResponse
  /** It carries the pass of a solved challenge. */
  readonly pass?: boolean
}

/** A request that has had its answer. */
export interface Exchange {
  readonly context: RequestContext
  /** The gate's own, or else the app's. */
  readonly status: number
  /** Those of the app's headers that reach the client, if the request reached the app. */
  readonly appHeaders: readonly Header[] | undefined
}

/** A policy on a memory store and a clock of its own. It opens none of the policy's stores. One call at a time. */
export class Simulation {
  engine: Engine
  now = 0
  #counts = memoryStore()
  #hasGivens = false
  readonly #clock: Policy['clock']

  constructor(policy: Policy) {
    this.#clock = withLocations(policy, () => readFunction(policy.clock, ['clock']))
    this.engine = this.#engineFor({ ...policy, clock: () => this.now })
  }

  /** Forgets all counts, bans and givens. The time is by default that of the policy's clock. */
  restart(time = readClock(this.#clock) ?? Date.now()): void {
    this.#counts = memoryStore()
    this.now = time
    // Controls belong to a store object, and each engine has its own.
    if (this.#hasGivens) this.engine = this.#engineFor(this.engine.policy.source)
    this.#hasGivens = false
  }

  give(givens: readonly Given[]): Promise<void> {
    this.#hasGivens ||= givens.length > 0
    return applyGivens(this.engine, givens)
  }

  #engineFor(policy: Policy): Engine {
    return silentEngine(policy, (requests) => this.#counts.decide(requests))
  }

  /** Returns the last request, which alone is traced. Each keeps its `concurrency` leases until the last has ended. */
  async send(
    question: Question,
    { times = 1, parallel = false, app = PLAIN_RESPONSE, pass }: Sending,
    trace?: CheckExtras['trace'],
  ): Promise<Exchange> {
    const asked = pass ? await withPass(question, this.engine.policy, this.now) : question
    const { view, route, input, newState } = askingOf(this.engine, asked)
    const user = userOf(question)
    const unanswered: RequestContext[] = []
    const leasing: RequestContext[] = []
    let headers: readonly Header[] = []
    for (let sent = 1; ; sent++) {
      const isLast = sent === times
      const extras = {
        user,
        input,
        verification: question.bot,
        trace: isLast ? trace : undefined,
        shedding: question.overloaded,
      }
      const context = await this.engine.decide(view, route, extras, newState())
      if (context.allowed) unanswered.push(context)
      if (context.allowed && context.charges.holdsLeases) leasing.push(context)
      if (isLast || !parallel) for (const each of unanswered.splice(0)) headers = await respond(each, app)
      if (!isLast) continue
      for (const { charges } of leasing) await charges.release()
      const { status } = context.earlyResponse ?? app
      return { context, status, appHeaders: context.allowed ? headers : undefined }
    }
  }
}
