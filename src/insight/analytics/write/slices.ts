/** How long the work on a batch may keep requests waiting. */
const SLICE_MS = 4
const ITEMS_A_LOOK = 32

export const nextTurn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve))

/** Calls `work` for each item, and lets requests be served in between. */
export async function inSlices<T>(items: readonly T[], work: (item: T) => void): Promise<void> {
  let index = 0
  while (index < items.length) {
    if (index > 0) await nextTurn()
    const pauseAt = performance.now() + SLICE_MS
    do work(items[index++])
    while (index < items.length && (index % ITEMS_A_LOOK !== 0 || performance.now() < pauseAt))
  }
}
