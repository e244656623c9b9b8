interface Host {
  EdgeRuntime?: unknown
  navigator?: { userAgent?: string }
}

export function isWorkerd(): boolean {
  return (globalThis as Host).navigator?.userAgent === 'Cloudflare-Workers'
}

/**
 * On workerd and edge runtimes, timers, I/O and promises belong to one request and die with it. A request that
 * has none of its own is cancelled, and a cancelled request runs no `finally`.
 */
export function isolatesRequests(): boolean {
  return (globalThis as Host).EdgeRuntime !== undefined || isWorkerd()
}

/** One of Node's modules, where the runtime has it. No import names it, so that a bundle for the edge needs none. */
export function nodeModule(name: string): unknown {
  if (isolatesRequests()) return undefined
  return (globalThis.process as Partial<typeof process> | undefined)?.getBuiltinModule?.(name)
}
