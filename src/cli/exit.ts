/** Time for what the policy's own code has begun, such as an `onEvent` that posts a ban somewhere. */
const GRACE_MS = 2000

/**
 * Ends the process after a command, since a policy in code may have left timers or connections of its own. It waits
 * for the output first: a pipe takes only as much as its reader has read.
 */
export async function exitOnceWritten(): Promise<void> {
  const streams = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0)
  await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write('', resolve))))
  const timer = setTimeout(() => process.exit(), GRACE_MS).unref()
  process.once('beforeExit', () => clearTimeout(timer))
}
