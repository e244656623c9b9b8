import type { Clock } from '../base/clock.ts'
import type { RequestContext } from '../core/context.ts'
import { heldOn, MAX_HELD } from '../features/on-exceeded/held-requests.ts'
import { counted, figure } from '../page/words.ts'
import type { Undecided } from './report/report.ts'

/** Counts what a growing delay refuses while the gate holds all the requests that one server may. Several hold more. */
export class CrowdedDelays {
  readonly #clock: Clock
  readonly #refused = new Map<string, number>()

  constructor(clock: Clock) {
    this.#clock = clock
  }

  note({ earlyResponse }: RequestContext): void {
    const limit = earlyResponse?.limit
    if (limit?.delay && heldOn(this.#clock).isFull(this.#clock()))
      this.#refused.set(limit.name, (this.#refused.get(limit.name) ?? 0) + 1)
  }

  undecided(): Undecided[] {
    return Array.from(this.#refused, ([name, requests]) => ({
      part: `limit ${name}`,
      needs: 'the number of servers',
      instead: `one is assumed, which refused ${counted(requests, 'request')} while it held ${figure(MAX_HELD)} delayed ones`,
    }))
  }
}
