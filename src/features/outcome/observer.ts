import { type Awaitable, allOf, andThen, attempt, isThenable } from '../../base/awaitable.ts'
import type { Charge } from '../../core/charges.ts'
import type { RequestContext, ResponseEnd } from '../../core/context.ts'
import type { UnsettledFacts } from '../../core/events.ts'
import { CLIENT_LEFT_STATUS } from '../../core/lifecycle/watch.ts'
import type { BodyReader, ResponseHead, ResponseObserver } from '../../core/observer.ts'
import { factsOf } from '../../core/reporter.ts'
import { ruleContextOf } from '../../core/rule-context.ts'
import { withTimeout } from '../../core/timeout.ts'
import { costIn, costInText } from './cost.ts'
import { distinctNote } from './distinct.ts'
import { readUsage, type UsageReader } from './llm/index.ts'
import { hasStatus, type ResponseFunction } from './options.ts'
import { ResponseCopy } from './seen-response.ts'
import { isOpen, letStand, settleCharge } from './settle.ts'

type Cause = UnsettledFacts['cause']

const ADVICE: Record<Cause, string> = {
  missing: 'held no cost. A streamed OpenAI chat reports one only with stream_options.include_usage',
  invalid: 'held a cost that is negative, fractional, absurd or no number',
  unreadable: 'could not be read',
  aborted: 'was cut short before its cost was known',
}

/** Decides what the charges of one check come to, as its response goes by. */
export class OutcomeObserver implements ResponseObserver {
  readonly charges: Charge[] = []
  readonly #context: RequestContext
  /** The work that `end` is to wait for. */
  readonly #pending: Promise<unknown>[] = []
  readonly #onEnd: ((end: ResponseEnd) => void)[] = []
  #head: ResponseHead | undefined
  #copy: ResponseCopy | undefined
  #usage: UsageReader | undefined
  #end: ResponseEnd | undefined
  #tokens: ReturnType<UsageReader['total']> | undefined

  constructor(context: RequestContext) {
    this.#context = context
  }

  head(head: ResponseHead): BodyReader | undefined {
    if (this.#head || this.#end || head.status === CLIENT_LEFT_STATUS) return undefined
    this.#head = head
    const sources = this.charges.map(({ limit }) => limit.costSource)
    // A function's answer may come later, when the headers are gone and the body has begun.
    const values = sources.map((source) => (source?.kind === 'header' ? head.header(source.name) : undefined))
    if (sources.some((source) => source?.kind === 'llm')) this.#usage = readUsage(head)
    this.charges.forEach((charge, index) => {
      if (isOpen(charge)) this.#track(charge, () => this.#follow(charge, head, values[index]))
    })
    for (const source of sources) if (source?.kind === 'header') head.removeHeader(source.name)
    this.#copy?.begin()
    const [first, second] = [this.#usage?.read, this.#copy?.reader]
    if (!first || !second) return first ?? second
    return (chunk) => {
      first(chunk)
      second(chunk)
    }
  }

  end(end: ResponseEnd): Awaitable<void> {
    if (this.#end) return
    this.#end = end
    this.#copy?.end(end.aborted)
    this.#tokens = this.#usage?.total()
    // Hanging up earns no refund.
    for (const charge of this.#head ? [] : this.charges)
      this.#track(charge, () => this.#withoutCost(charge, 'aborted'))
    for (const listener of this.#onEnd) listener(end)
    return andThen(allOf(this.#pending), () => {})
  }

  #track(charge: Charge, work: () => Awaitable<unknown>): void {
    const done = attempt(work, (error) => this.#fail(charge, 'settling', error))
    if (done instanceof Promise) this.#pending.push(done)
  }

  #fail({ match, limit }: Charge, what: string, error: unknown): undefined {
    return this.#context.reportFailure(match.rule, `${what} of limit "${limit.name}"`, error)
  }

  #atEnd(charge: Charge, work: () => Awaitable<unknown>): Awaitable<unknown> {
    if (this.#end) return work()
    this.#onEnd.push(() => this.#track(charge, work))
  }

  /** A function that waits for the body is timed from the body's end. One that fails gives `otherwise`. */
  #call(
    charge: Charge,
    name: string,
    compute: ResponseFunction<unknown>,
    otherwise: unknown,
  ): Awaitable<unknown> {
    const context = this.#context
    this.#copy ??= new ResponseCopy(this.#head as ResponseHead)
    const { seen } = this.#copy
    return attempt(
      () => {
        const result = compute(seen, ruleContextOf(context, charge.match))
        if (!isThenable(result)) return result
        return new Promise((resolve, reject) => {
          result.then(resolve, reject)
          const timed = (): unknown =>
            Promise.resolve(
              withTimeout(result, context.policy.functionTimeout, charge.limit.field, name),
            ).catch(reject)
          this.#onEnd.push(timed)
        })
      },
      (error) =>
        this.#end?.aborted ? otherwise : (this.#fail(charge, `the ${name} function`, error) ?? otherwise),
    )
  }

  #follow(charge: Charge, head: ResponseHead, header: string | undefined): Awaitable<unknown> {
    const context = this.#context
    const { count, costSource } = charge.limit
    const counts = count?.test
      ? this.#call(charge, 'count', count.test, true)
      : !count || hasStatus(count, head.status)
    const computed =
      costSource?.kind === 'function' &&
      context.allowed &&
      this.#call(charge, 'settle', costSource.compute, Number.NaN)
    return andThen(counts, (isCounted) => {
      if (!isOpen(charge)) return
      if (!isCounted) return settleCharge(context, charge, 0)
      if (!costSource) {
        // As it was sent: an app tells /a, /a/ and //a apart, so each of them is another probe.
        const path = count?.distinct ? context.target?.path : undefined
        const note = path === undefined ? undefined : distinctNote(charge.claim, path)
        return settleCharge(context, charge, charge.claim.cost, { note })
      }
      // The gate has answered, so the app did no work.
      if (!context.allowed) return settleCharge(context, charge, 0)
      if (costSource.kind === 'header') return this.#settle(charge, costInText(header, charge))
      if (costSource.kind === 'function')
        return andThen(computed, (value) => this.#settle(charge, costIn(value, charge)))
      if (costSource.kind === 'handler') return this.#settle(charge, 'missing')
      return this.#atEnd(charge, () =>
        andThen(this.#tokens ?? 'none', (total) =>
          this.#settle(
            charge,
            typeof total === 'number' ? costIn(total, charge) : total === 'none' ? 'missing' : total,
          ),
        ),
      )
    })
  }

  #settle(charge: Charge, cost: number | Cause): Awaitable<unknown> {
    if (!isOpen(charge)) return
    if (typeof cost === 'number') return settleCharge(this.#context, charge, cost)
    // The handler may still report the cost itself.
    return this.#atEnd(charge, () => this.#withoutCost(charge, cost))
  }

  #withoutCost(charge: Charge, cause: Cause): Awaitable<unknown> {
    const context = this.#context
    const { limit, match, claim } = charge
    if (!isOpen(charge)) return
    if (cause === 'missing' && (this.#head?.status ?? 0) >= 400)
      return settleCharge(context, charge, 0, { isFinal: false })
    if (limit.costSource && limit.costSource.kind !== 'handler') {
      const why =
        this.#end?.aborted && (cause !== 'invalid' || limit.costSource.kind === 'function')
          ? 'aborted'
          : cause
      const facts = { ...factsOf(context, match.rule), limit: limit.name, key: claim.key, cost: claim.cost }
      context.reporter.emit({ type: 'unsettled', ...facts, cause: why })
      const problem = `A response under limit "${limit.name}" ${ADVICE[why]}.`
      context.reporter.warn(
        'COST_NOT_FOUND',
        `${problem} Its estimate stands. Each such request is an "unsettled" event.`,
        `${limit.name} ${why}`,
      )
    }
    return letStand(charge)
  }
}
