import { CONTROL_FIELD, type LoggedControl } from '../../base/log-fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Exchange } from '../exchange.ts'
import type { Journal } from './journal.ts'
import { SharedMoment } from './shared-order.ts'
import { type Stamp, sharedStamp } from './stamp.ts'

/** nginx's status for a client that left before its answer. */
const CLIENT_LEFT = 499
const BY_THE_STORE: readonly string[] = ['limit', 'banned', 'too-costly']
const FLUSH_MS = 50
const UNSAFE = /[^ !#-[\]-~]/g

/** What the log keeps of the gate's decision. The rest is let go, since a response may last for hours. */
export interface Ruling {
  readonly stamp: Readonly<Stamp>
  /** By this machine's clock, which a shared store's stamp is not. */
  readonly startedAt: number
  readonly address: string | undefined
  readonly host: string | undefined
  readonly reason: string
  readonly control: LoggedControl | undefined
  readonly journal: Journal | undefined
}

function stampOf(
  { reason, charges: { decidedAt } }: RequestContext,
  own: Stamp,
  journal?: Journal,
): Readonly<Stamp> {
  if (decidedAt === undefined) return own
  const passed = !BY_THE_STORE.includes(reason)
  if (!journal) return sharedStamp(decidedAt, passed)
  return new SharedMoment(decidedAt, own.seq, passed ? 'passed' : journal.hasBanned ? 'banning' : 'refused')
}

function controlOf({ policy, earlyResponse, charges }: RequestContext): LoggedControl | undefined {
  if (policy.controls.version === 0) return undefined
  const kind = earlyResponse?.control?.kind
  if (kind === 'range') return 'range-ban'
  if (kind === 'maintenance') return kind
  return charges.shown.some(({ override }) => override) ? 'override' : undefined
}

export function rulingOf(context: RequestContext, own: Stamp, journal: Journal | undefined): Ruling {
  const { address, hosts, reason } = context
  journal?.decided(context)
  return {
    stamp: stampOf(context, own, journal),
    startedAt: own.at,
    address,
    host: hosts[0],
    reason,
    control: controlOf(context),
    journal,
  }
}

/** Escapes as nginx does, so that a client's text can neither end its field nor reach a terminal. */
function quote(text: string | undefined): string {
  const hex = (character: string): string => (character.charCodeAt(0) & 0xff).toString(16).toUpperCase()
  return `"${text ? text.replace(UNSAFE, (character) => `\\x${hex(character).padStart(2, '0')}`) : '-'}"`
}

/** Formats lines in the combined format with headgate's own fields, and hands them on in batches. */
export class AccessLog {
  readonly #write: (lines: string) => void
  /** The lines that wait for a store to settle their costs. Each ends within the store's timeout. */
  readonly #waiting = new Set<Promise<void>>()
  #lines = ''
  #second = 0
  #date = ''

  constructor(write: (lines: string) => void) {
    this.#write = write
  }

  record(exchange: Exchange, ruling: Ruling): void {
    const endedAt = Date.now()
    const done = ruling.journal?.whenDone(exchange.watch?.done)
    if (!(done instanceof Promise)) {
      this.#format(exchange, ruling, endedAt)
      return
    }
    const written: Promise<void> = done.then(() => {
      this.#waiting.delete(written)
      this.#format(exchange, ruling, endedAt)
    })
    this.#waiting.add(written)
  }

  /** Resolves when no line waits any longer. */
  whenSettled(): Promise<unknown> {
    return Promise.all(this.#waiting)
  }

  /** A request that never reached the gate is a comment, so that replay does not count it either. */
  recordUnreadable(address: string | undefined, status: number, cause: string): void {
    this.#add(`# ${this.#start(address, Date.now())} "-" ${status} error=${quote(cause)}\n`)
  }

  flush(): void {
    if (this.#lines) this.#write(this.#lines)
    this.#lines = ''
  }

  #format(
    exchange: Exchange,
    { stamp, startedAt, address, host, reason, control, journal }: Ruling,
    endedAt: number,
  ): void {
    const { request, status = CLIENT_LEFT, bytesSent, upstream, error } = exchange
    const { referer, 'user-agent': agent } = request.headers
    const line = quote(`${request.method} ${request.url} HTTP/${request.httpVersion}`)
    const combined = `${this.#start(address, stamp.at)} ${line} ${status} ${bytesSent} ${quote(referer)} ${quote(agent)}`
    const timing = `at=${stamp.at} seq=${stamp.seq} ms=${Math.max(0, endedAt - startedAt)}`
    const outcome = (upstream ? ` upstream=${quote(upstream)}` : '') + (error ? ` error=${quote(error)}` : '')
    const extras = (control ? ` ${CONTROL_FIELD}=${control}` : '') + (journal?.fields() ?? '')
    this.#add(`${combined} headgate=1 ${timing} reason=${reason} host=${quote(host)}${outcome}${extras}\n`)
  }

  #add(line: string): void {
    if (!this.#lines) setTimeout(() => this.flush(), FLUSH_MS).unref()
    this.#lines += line
  }

  #start(address: string | undefined, time: number): string {
    const second = Math.floor(time / 1000)
    if (second !== this.#second) {
      const [, day, month, year, clock] = new Date(time).toUTCString().split(' ')
      this.#second = second
      this.#date = `${day}/${month}/${year}:${clock} +0000`
    }
    return `${address ?? '-'} - - [${this.#date}]`
  }
}
