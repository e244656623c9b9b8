import { stat } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'

const INTERVAL_MS = 250

/**
 * Calls `onChange` once a changed file has stayed as it is for a while, since half a policy may be a valid one.
 * Polling follows a file that an editor or Kubernetes replaces, which a watch on its inode does not.
 * Returns a function that stops it.
 */
export function watchSettled(file: string, onChange: () => void): () => void {
  let watching = true
  async function poll(): Promise<void> {
    let seen: string | undefined
    let unsettled = false
    while (watching) {
      const stats = await stat(file).catch(() => undefined)
      const state = `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`
      if (state !== seen) {
        // The file may have changed between this process reading it and the first look.
        unsettled = seen !== undefined || !stats || stats.ctimeMs >= performance.timeOrigin
        seen = state
      } else if (unsettled) {
        unsettled = false
        onChange()
      }
      await sleep(INTERVAL_MS, undefined, { ref: false })
    }
  }
  void poll()
  return () => {
    watching = false
  }
}
