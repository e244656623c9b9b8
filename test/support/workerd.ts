import { mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { build } from 'esbuild'
import { acceptsConnections, freePort, serverFolder, startDaemon } from './daemon.mjs'
import { npmTool } from './install.mjs'

/**
 * Bundles a Worker and serves it on real workerd, with no Node compatibility and no way out to the network;
 * `undefined` when workerd cannot be had. `objects` maps binding names to Durable Object classes that it exports.
 */
export async function startWorkerd(entryPoint: string, objects: Record<string, string> = {}) {
  const tool = await npmTool('workerd')
  if (!tool) return undefined
  const program = createRequire(`${tool}/`)('workerd').default
  const folder = serverFolder()
  const port = await freePort()
  const outfile = join(folder.path, 'worker.js')
  await build({ entryPoints: [entryPoint], outfile, bundle: true, format: 'esm', conditions: ['workerd'] })
  mkdirSync(join(folder.path, 'storage'))
  const each = (line: (binding: string, className: string) => string) =>
    Object.entries(objects).map(([binding, className]) => line(binding, className))
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
      services = [
        (name = "internet", network = (allow = [])),
        (name = "storage", disk = (path = "${folder.path}/storage", writable = true)),
        (name = "main", worker = (
          compatibilityDate = "2025-06-01",
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          bindings = [${each((name, className) => `(name = "${name}", durableObjectNamespace = "${className}")`)}],
          durableObjectNamespaces = [${each((name, className) => `(className = "${className}", uniqueKey = "${name}", enableSql = true)`)}],
          durableObjectStorage = (localDisk = "storage"),
        )),
      ],
    );`
  writeFileSync(join(folder.path, 'config.capnp'), config)
  const args = ['serve', join(folder.path, 'config.capnp')]
  const daemon = await startDaemon(program, args, () => acceptsConnections(port), { folder })
  return { ...daemon, origin: `http://127.0.0.1:${port}` }
}
