/** Waits for `work`, but for `ms` at most. Resolves to whether it ended in time, well or not. */
export function within(ms: number, work: Promise<unknown> | undefined): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false)
    const done = (): void => {
      clearTimeout(timer)
      resolve(true)
    }
    Promise.resolve(work).then(done, done)
  })
}
