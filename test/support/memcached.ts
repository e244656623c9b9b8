import { acceptsConnections, freePort, startDaemon } from './daemon.mjs'
import { systemProgram } from './install.mjs'

/** Starts a real Memcached; `undefined` when it cannot be had. */
export async function startMemcached(port?: number) {
  const program = await systemProgram('memcached')
  if (!program) return undefined
  port ??= await freePort()
  const args = ['--listen=127.0.0.1', `--port=${port}`, '--threads=2']
  const daemon = await startDaemon(program, args, () => acceptsConnections(port))
  return { ...daemon, port, address: `127.0.0.1:${port}` }
}
