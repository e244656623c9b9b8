export type Awaitable<T> = T | Promise<T>

/**
 * Goes on at once when `value` is at hand, so that a check on the memory store never waits for a turn. `next` also gets
 * `a` and `b`, which spares a hot path the closure.
 */
export function andThen<T, R, A = undefined, B = undefined>(
  value: Awaitable<T>,
  next: (value: T, a: A, b: B) => Awaitable<R>,
  a?: A,
  b?: B,
): Awaitable<R> {
  return value instanceof Promise ? later(value, next, a as A, b as B) : next(value, a as A, b as B)
}

function later<T, R, A, B>(
  value: Promise<T>,
  next: (value: T, a: A, b: B) => Awaitable<R>,
  a: A,
  b: B,
): Promise<R> {
  return value.then((ready) => next(ready, a, b))
}

/** A query builder, for one, can be awaited and is no Promise. */
export function isThenable<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | null | undefined)?.then === 'function'
}

/** `andThen` for what a user's function returned. */
export function whenReady<T, R>(value: T | PromiseLike<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value)
}

/** Gives `recover` what `work` throws, at once or later. */
export function attempt<T>(
  work: () => Awaitable<T>,
  recover: (error: unknown) => Awaitable<T>,
): Awaitable<T> {
  try {
    const result = work()
    return result instanceof Promise ? result.catch(recover) : result
  } catch (error) {
    return recover(error)
  }
}

/** `Promise.all`, without a promise where every value is at hand. */
export function allOf<T>(values: readonly Awaitable<T>[]): Awaitable<readonly T[]> {
  return values.some((each) => each instanceof Promise) ? Promise.all(values) : (values as readonly T[])
}
