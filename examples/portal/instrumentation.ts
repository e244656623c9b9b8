/** Runs once, before the first request. A missing setting or a failed migration stops the server here. */
export async function register(): Promise<void> {
  if (process.env.NEXT_RUNTIME === 'nodejs') {
    try {
      await (await import('@/lib/start-up')).startUp()
    } catch (error) {
      // Next.js would go on listening, and fail every request.
      console.error(error)
      process.exit(1)
    }
  }
}
