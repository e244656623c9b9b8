interface Platform {
  waitUntil(work: Promise<unknown>): unknown
}

/** Where a serverless host of Next.js, and Vercel for any framework, offer `waitUntil` for the running request. */
const REQUEST_CONTEXTS = ['@next/request-context', '@vercel/request-context']

export const hasWaitUntil = (platform: unknown): platform is Platform =>
  typeof (platform as Partial<Platform> | null | undefined)?.waitUntil === 'function'

function runningPlatform(): Platform | undefined {
  const holder = globalThis as Record<symbol, { get?(): unknown } | undefined>
  return REQUEST_CONTEXTS.map((name) => holder[Symbol.for(name)]?.get?.()).find(hasWaitUntil)
}

/** Asks the host to keep running until `work` is done. False where it offers no way to. */
export function keepAlive(platform: unknown, work: Promise<void>): boolean {
  const host = hasWaitUntil(platform) ? platform : runningPlatform()
  try {
    host?.waitUntil(work)
    return host !== undefined
  } catch {
    // A host takes no more work for a request that it has finished.
    return false
  }
}
