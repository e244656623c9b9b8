import { HeadgateError } from '../../base/errors.ts'
import type { RequestContext, ResponseEnd } from '../context.ts'
import type { BodyReader, ResponseHead, ResponseObserver } from '../observer.ts'
import type { Header } from '../policy/values.ts'
import type { NamedLimit } from '../types.ts'
import { keepAlive } from './wait-until.ts'

/** nginx's status for a client that left before it had an answer. */
export const CLIENT_LEFT_STATUS = 499

export const LEFT: ResponseEnd = { status: CLIENT_LEFT_STATUS, aborted: true }

/** Registered, since the checks of one request may run in different bundles. */
const REMOVED: unique symbol = Symbol.for('headgate.removed-headers')

type Holder = { [REMOVED]?: readonly Header[] } | undefined

const encoder = new TextEncoder()

function joinedValue(headers: readonly Header[], name: string): string | undefined {
  let found: string | undefined
  for (const [each, value] of headers)
    if (each === name) found = found === undefined ? value : `${found}, ${value}`
  return found
}

function headOf(status: number, headers: readonly Header[], removed: Header[]): ResponseHead {
  return {
    status,
    header: (name) => joinedValue(headers, name),
    removeHeader: (name) => void removed.push(...headers.filter(([each]) => each === name)),
    headers: () => new Headers(headers.filter(([name]) => name[0] !== ':') as [string, string][]),
  }
}

/** Shows one check its response. Whatever a host reports, and however often, it keeps the observer's contract. */
export class ResponseWatch {
  /** Resolves when the observer has finished with the end of the response. It never rejects. */
  readonly done: Promise<void>
  readonly #context: RequestContext
  readonly #observer: ResponseObserver
  readonly #mayFreeze: boolean
  #resolve!: (work: Promise<void> | undefined) => void
  #reader: BodyReader | undefined
  #status: number | undefined
  #hasEnded = false
  #work: Promise<void> | undefined

  /** `isLongLived` says that the process keeps running after a response. */
  constructor(context: RequestContext, observer: ResponseObserver, isLongLived: boolean) {
    this.#context = context
    this.#observer = observer
    this.done = new Promise((resolve) => {
      this.#resolve = resolve
    })
    this.#mayFreeze = !keepAlive(context.view.platform, this.done) && !isLongLived
  }

  get awaitsHead(): boolean {
    return this.#status === undefined && !this.#hasEnded
  }

  get readsBody(): boolean {
    return this.#reader !== undefined
  }

  /** Names are in lower case. Returns those of the headers that must not be sent. */
  head(status: number, headers?: readonly Header[]): string[] {
    if (!this.awaitsHead) return []
    this.#status = status
    // Another check of the request may have read and removed a header that this one reads too.
    const holders = [this.#context.state, this.#context.view.source] as Holder[]
    const earlier = (headers && (holders[1]?.[REMOVED] ?? holders[0]?.[REMOVED])) ?? []
    const own = headers ?? []
    const all = [...own, ...earlier.filter(([name]) => joinedValue(own, name) === undefined)]
    const removed: Header[] = []
    this.#reader = this.#observer.head(headOf(status, all, removed))
    if (removed.length === 0) return []
    const kept = [
      ...earlier.filter(([name]) => joinedValue(removed, name) === undefined),
      ...new Set(removed),
    ]
    for (const holder of holders) if (holder) Reflect.set(holder, REMOVED, kept)
    return removed.map(([name]) => name)
  }

  /** Text is sent as UTF-8. Anything that is neither text nor bytes is no part of a body. */
  read(chunk: unknown): void {
    if (!this.#reader) return
    if (chunk instanceof Uint8Array) this.#reader(chunk)
    else if (typeof chunk === 'string') this.#reader(encoder.encode(chunk))
    else if (ArrayBuffer.isView(chunk))
      this.#reader(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength))
  }

  /** The client has left. After the head, the body's end tells that. */
  leave(): void {
    if (this.awaitsHead) this.end(LEFT)
  }

  leaveAt(signal: AbortSignal): void {
    if (signal.aborted) this.leave()
    else signal.addEventListener('abort', () => this.leave(), { once: true })
  }

  /** Returns what the response's close must wait for, where nothing else keeps the process running. */
  end({ status, aborted }: ResponseEnd): Promise<void> | undefined {
    if (!this.#hasEnded) {
      if (!aborted) this.head(status)
      this.#hasEnded = true
      this.#reader = undefined
      const work = this.#observer.end(this.#status === undefined ? LEFT : { status: this.#status, aborted })
      if (work instanceof Promise) this.#work = work
      this.#resolve(this.#work)
    }
    return this.#mayFreeze ? this.#work : undefined
  }
}

/** Nothing for a check that does not follow its response, or that the gate answers itself. */
export function watchOf(context: RequestContext, isLongLived: boolean): ResponseWatch | undefined {
  const { observer } = context.charges
  return observer && context.allowed ? new ResponseWatch(context, observer, isLongLived) : undefined
}

export function responseNotSeen(limits: readonly NamedLimit[], fix: string): HeadgateError {
  const names = [...new Set(limits.map(({ name }) => `"${name}"`))]
  const subject = names.length === 1 ? `The limit ${names[0]} has` : `The limits ${names.join(', ')} have`
  return new HeadgateError(
    'RESPONSE_NOT_SEEN',
    `${subject} count or settle, and no response can be seen here. ${fix}`,
  )
}

/** Fails a check that depends on a response which it will never see, and charges it to nothing. */
export async function refuseUnseen(
  context: RequestContext,
  fix = 'Name it where a handler is checked.',
): Promise<never> {
  const limits = context.charges.shown.map(({ limit }) => limit).filter((limit) => limit.followsResponse)
  await context.charges.refund()
  throw responseNotSeen(limits, fix)
}
