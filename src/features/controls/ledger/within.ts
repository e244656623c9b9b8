import { startTimer } from '../../../base/sleep.ts'

/** Resolves when `work` has settled, or after `ms`. */
export function within(work: Promise<unknown>, ms: number): Promise<void> {
  return new Promise((resolve) => {
    const cancel = startTimer(ms, resolve)
    const done = (): void => {
      cancel()
      resolve()
    }
    work.then(done, done)
  })
}
