const SIGNALS = ['SIGTERM', 'SIGINT'] as const
const PATIENCE_MS = 3000

const flushes = new Set<() => Promise<void>>()

async function onSignal(signal: NodeJS.Signals): Promise<void> {
  // This listener ran first and once, so any that is left is the app's, and the app decides when to end.
  const isAlone = process.listenerCount(signal) === 0
  const flushed = Promise.all(Array.from(flushes, (flush) => flush()))
  if (!isAlone) return
  await Promise.race([flushed, new Promise((resolve) => setTimeout(resolve, PATIENCE_MS).unref())])
  process.kill(process.pid, signal)
}

/** Flushes before a signal ends the process, which it then does as it would have. Returns a function that stops that. */
export function flushOnSignal(flush: () => Promise<void>): () => void {
  if (!globalThis.process?.prependOnceListener) return () => {}
  if (flushes.size === 0) for (const signal of SIGNALS) process.prependOnceListener(signal, onSignal)
  flushes.add(flush)
  return () => {
    flushes.delete(flush)
    if (flushes.size === 0) for (const signal of SIGNALS) process.removeListener(signal, onSignal)
  }
}
