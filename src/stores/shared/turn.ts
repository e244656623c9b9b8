interface Host {
  setImmediate?: (callback: () => void) => unknown
  EdgeRuntime?: unknown
  navigator?: { userAgent?: string }
}

const host = globalThis as Host

// On workerd and edge runtimes, I/O and promises belong to one request and die with it, so a batch must not
// span two. A microtask never does.
const isolatesRequests = host.EdgeRuntime !== undefined || host.navigator?.userAgent === 'Cloudflare-Workers'
const immediate = isolatesRequests ? undefined : host.setImmediate

/** Runs `callback` once the code that is running now has ended. */
export function afterCaller(callback: () => void): void {
  Promise.resolve().then(callback)
}

/** Runs `callback` once every socket that is ready in this turn of the event loop has been served. */
export function afterTurn(callback: () => void): void {
  if (immediate) immediate(callback)
  else afterCaller(callback)
}
