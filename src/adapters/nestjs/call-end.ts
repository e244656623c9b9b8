import type { EventEmitter } from 'node:events'
import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common'
import { type Observable, tap } from 'rxjs'
import type { End } from '../../core/lifecycle/hold.ts'
import { LEFT } from '../../core/lifecycle/watch.ts'

/** By a call's arguments, which Nest hands to guards and interceptors alike. */
const ends = new WeakMap<object, End>()
const openCalls = new WeakMap<object, Set<End>>()

/** The status of an HttpException, or of a WsException's object. Any other WsException is the caller's fault. */
export function statusOf(error: unknown): number {
  const thrown = error as { getStatus?(): number; getError?(): { status?: unknown } | undefined } | undefined
  if (typeof thrown?.getStatus === 'function') return thrown.getStatus()
  if (typeof thrown?.getError !== 'function') return 500
  const status = thrown.getError()?.status
  return typeof status === 'number' ? status : 400
}

/** Calls `end` with the method's outcome, or else when the response or connection that carries the call closes. */
export function endWithCall(context: ExecutionContext, end: End, carrier: EventEmitter | undefined): void {
  const open = carrier && callsOn(carrier)
  open?.add(end)
  ends.set(context.getArgs(), (how) => {
    open?.delete(end)
    return end(how)
  })
}

function callsOn(carrier: EventEmitter): Set<End> {
  const known = openCalls.get(carrier)
  if (known) return known
  const open = new Set<End>()
  openCalls.set(carrier, open)
  // Socket.IO names the event differently.
  for (const event of ['close', 'disconnect']) {
    carrier.once(event, () => {
      for (const end of open) end(LEFT)
    })
  }
  return open
}

/** A guard does not see how a resolver or a message handler ends. */
export class CallEndInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const end = ends.get(context.getArgs())
    if (!end) return next.handle()
    return next.handle().pipe(
      tap({
        complete: () => end({ status: 200, aborted: false }),
        error: (error) => end({ status: statusOf(error), aborted: false }),
        unsubscribe: () => end(LEFT),
      }),
    )
  }
}
