import type { Awaitable } from '../limits/store.ts'

/** Goes on at once when `value` is at hand, so that a check on the memory store never waits for a turn. */
export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return value instanceof Promise ? value.then(next) : next(value)
}
