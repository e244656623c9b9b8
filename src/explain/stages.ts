import type { EarlyResponse, RequestContext } from '../core/context.ts'
import { messageOf } from '../core/reply.ts'
import { itemsOf } from '../features/description.ts'
import { DESCRIPTIONS } from '../features/descriptions.ts'
import { rewrite } from '../features/rewrite/index.ts'
import type { StageReport } from './types.ts'

function describeAnswer(response: EarlyResponse, context: RequestContext): readonly string[] {
  return (
    itemsOf(DESCRIPTIONS.map(({ explain }) => explain.answer?.(response, context)))[0] ?? [
      messageOf(response),
    ]
  )
}

/** Collects what each stage did to one request. */
export class StageLog {
  readonly #reports: StageReport[] = []
  readonly #told = new Set<object>()

  add(name: string, context: RequestContext): void {
    const { earlyResponse, finished, timeout, state, charges } = context
    const notes = DESCRIPTIONS.flatMap(({ explain }) => itemsOf(explain.stage?.(name, context, this.#told)))
    for (const charge of [...state.charges, ...charges.shown]) {
      if (this.#told.has(charge)) continue
      this.#told.add(charge)
      notes.push(...DESCRIPTIONS.flatMap(({ explain }) => itemsOf(explain.charge?.(charge, context))))
    }
    if (timeout && !this.#told.has(timeout)) notes.push(timeout.message)
    if (timeout) this.#told.add(timeout)
    if (earlyResponse) notes.push(...describeAnswer(earlyResponse, context))
    // The rewrite stage is the last for a request that it leaves alone, which is nothing to report.
    const ended = finished && name !== rewrite.name
    this.#reports.push({ name, outcome: earlyResponse ? 'answered' : ended ? 'ended' : 'passed', notes })
  }

  /** The stages that ran, and then those up to the rewrite that the request did not reach. */
  report(context: RequestContext): StageReport[] {
    const names = new Set(context.pipeline.used.flatMap(({ name, run }) => (run ? name : [])))
    const unreached = [...names].slice(this.#reports.length).map(
      (name): StageReport => ({
        name,
        outcome: 'not-reached',
        notes: DESCRIPTIONS.flatMap(({ explain }) => itemsOf(explain.unreached?.(name, context))),
      }),
    )
    return [...this.#reports, ...unreached]
  }
}
