import { acceptsConnections, onFreePorts, startDaemon, unprivileged } from './daemon.mjs'
import { systemProgram } from './install.mjs'

/** Starts a real Memcached with these flags; `undefined` when it cannot be had. */
export async function startMemcached(...flags: string[]) {
  const program = await systemProgram('memcached')
  if (!program) return undefined
  return onFreePorts(async (port: number) => {
    const args = ['--listen=127.0.0.1', `--port=${port}`, '--threads=2', ...flags]
    const daemon = await startDaemon(program, args, () => acceptsConnections(port), unprivileged)
    return { ...daemon, address: `127.0.0.1:${port}` }
  })
}
