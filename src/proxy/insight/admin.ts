import { createServer } from 'node:http'
import type { Activity } from '../../activity/activity.ts'
import { openRecord } from '../../activity/record.ts'
import { mergeSnapshots } from '../../activity/snapshot.ts'
import type { Engine } from '../../core/engine.ts'
import { readTokens, tokenCheck } from '../../dashboard/access.ts'
import { createHandler } from '../../dashboard/handler.ts'
import { nodeHandlerOf } from '../../dashboard/node.ts'
import type { Analytics } from '../../insight/analytics/index.ts'
import type { Alerts } from '../../insight/index.ts'
import type { Policy } from '../../policy/types.ts'
import { bind } from '../listener/bind.ts'
import type { Logs } from '../log/logs.ts'
import { formatListenAddress, type ListenAddress } from '../settings/values.ts'
import type { UpstreamRegistry } from '../upstreams/registry.ts'

export interface PrimaryParts {
  readonly engine: Engine
  readonly registry: UpstreamRegistry
  readonly logs: Logs
  /** Resolves when the workers have reported. */
  askWorkers(): Promise<void> | undefined
  say(message: string): void
}

export interface Admin {
  readonly origin: string
  readonly activity: Activity
  close(): void
}

const MAX_CONNECTIONS = 256
const TIMEOUT_MS = 30_000
/** The policy's trusted proxies stand in front of the other listener. Here, a forwarded address could be anyone's claim. */
const NO_PROXIES: Policy = {}

/** The listener of `--admin`. */
export async function startAdmin(
  address: ListenAddress,
  { engine, registry, logs, askWorkers, say }: PrimaryParts,
  features: { analytics: Analytics | undefined; alerts: Alerts | undefined },
): Promise<Admin> {
  const check = tokenCheck(readTokens({}, (_, message) => say(message)))
  const record = openRecord(engine, features)
  const { activity } = record
  async function refresh(): Promise<void> {
    await askWorkers()
    record.refresh()
    const totals = { ...mergeSnapshots([]), droppedLogLines: { ...logs.droppedLines } }
    activity.accept(logs, { time: Date.now(), totals, events: [] })
  }
  const handler = createHandler(
    { engine, activity, analytics: features.analytics, refresh, upstreams: () => registry.upstreams },
    { basePath: '', check, usesToken: true, site: () => NO_PROXIES },
  )
  const server = createServer(
    { requestTimeout: TIMEOUT_MS, headersTimeout: TIMEOUT_MS },
    nodeHandlerOf(handler),
  )
  server.maxConnections = MAX_CONNECTIONS
  const port = await bind(server, address, say)
  return {
    origin: `http://${formatListenAddress({ ...address, port })}`,
    activity,
    close() {
      server.close()
      server.closeAllConnections()
    },
  }
}
