import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { cliPath, projectRoot } from '../support/cli.ts'
import { serverFolder, startDaemon } from '../support/daemon.mjs'
import { send } from '../support/net.ts'

export const TOKEN = 'a-token-for-the-tests'
const APP = fileURLToPath(new URL('fixtures/fleet-app.mjs', import.meta.url))
const ORIGIN = /http:\/\/127\.0\.0\.1:\d+/g

/** A server that lasts until it is stopped. Its ports change when it restarts. */
async function start(args: string[], ready: RegExp, dashboardOf: (origins: string[]) => string, folder?) {
  const env = { ...process.env, HEADGATE_ADMIN_TOKEN: TOKEN }
  const isUp = (log: string) => ready.test(log)
  const daemon = await startDaemon(process.execPath, args, isUp, { cwd: projectRoot, env, folder })
  const origins = (): string[] => daemon.log().match(ORIGIN)
  return {
    ...daemon,
    dashboard: () => `${dashboardOf(origins())}#token=${TOKEN}`,
    visit: (client: string, path: string) =>
      send(origins()[0], path, { headers: { 'x-forwarded-for': client } }),
  }
}

export type Server = Awaited<ReturnType<typeof start>>

/** `released` is the module of the released version, to run in place of this one. */
export const startApp = (policy: object, released?: string) =>
  start([APP, JSON.stringify({ policy, released })], /http:\S+\n/, ([origin]) => `${origin}/admin`)

export function startProxy(policy: object, upstream: string) {
  const folder = serverFolder()
  const file = join(folder.path, 'headgate.json')
  const proxy = { listen: '127.0.0.1:0', admin: '127.0.0.1:0', workers: 2, upstreams: upstream }
  writeFileSync(file, JSON.stringify({ ...policy, proxy }))
  return start([cliPath, 'serve', '--policy', file], /dashboard is at \S+\n/, ([, admin]) => admin, folder)
}
