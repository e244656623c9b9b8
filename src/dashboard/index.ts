import { openRecord } from '../activity/record.ts'
import { FieldError, wrongValue } from '../base/errors.ts'
import { readFunction, readObject } from '../base/fields.ts'
import { readMatching } from '../core/policy/values.ts'
import { keepOpen } from '../features/controls/switch.ts'
import { joinFleet } from '../features/fleet/membership.ts'
import type { Analytics } from '../insight/analytics/index.ts'
import { type AnyGate, readGate } from '../insight/attach.ts'
import type { Alerts } from '../insight/index.ts'
import { type Authorize, type AuthorizeUser, appCheck, readTokens, tokenCheck } from './access.ts'
import { createHandler, type FetchHandler } from './handler.ts'
import { type NodeHandler, nodeHandlerOf } from './node.ts'

export type { DashboardUser } from './access.ts'

export interface DashboardOptions {
  /** The gate that judges the traffic. The dashboard shows what it sees in this process from now on. */
  gate: AnyGate
  /** Where it is mounted. Default `/`. */
  basePath?: string
  /** The app's own check, asked about every request. Anything but `true` gets 401. */
  authorize?: Authorize
  /** In place of `authorize`. Default: the variable HEADGATE_ADMIN_TOKEN. */
  token?: string
  /** A second token, with which nothing can be changed. Default: the variable HEADGATE_READ_TOKEN. */
  readToken?: string
  analytics?: Pick<Analytics, 'routes' | 'stats'>
  /** Adds its counts of sent and failed alerts. */
  alerts?: Pick<Alerts, 'stats'>
}

/** What `createDashboard` takes: `DashboardOptions`, with an `authorize` that may also say who the user is. */
export interface DashboardInput extends Omit<DashboardOptions, 'authorize'> {
  /** The app's own check, asked about every request. Anything but `true` or `{ actor, readOnly }` gets 401. */
  authorize?: AuthorizeUser
}

export interface Dashboard {
  /** Serves the page, the API and `/metrics`. `info` is `{ address }`, or what Bun or Deno hands a handler. */
  readonly fetch: FetchHandler
  /** The same for node:http, Express and Connect. */
  readonly node: NodeHandler
  /** Stops watching the gate. */
  close(): void
}

const FIELDS = ['gate', 'basePath', 'authorize', 'token', 'readToken', 'analytics', 'alerts']

/** Creates a dashboard to mount in an app. It throws unless it has `authorize` or a token. */
export function createDashboard(options: DashboardInput): Dashboard {
  const {
    gate,
    basePath = '/',
    authorize,
    token,
    readToken,
    analytics,
    alerts,
  } = readObject(options, [], FIELDS)
  const engine = readGate(gate, ['gate'])
  const warn = (code: string, message: string): void => engine.reporter.warn(code, message)
  readMatching(basePath, ['basePath'], /^\/[^\s?#]*$/, 'a path such as /admin/gate')
  if (readFunction(authorize, ['authorize']) && (token !== undefined || readToken !== undefined)) {
    const field = token === undefined ? 'readToken' : 'token'
    throw new FieldError('INVALID_OPTION', [field], 'cannot stand beside authorize. Remove one of them.')
  }
  if (analytics !== undefined && !analytics?.routes)
    wrongValue(['analytics'], analytics, 'made by createAnalytics')
  const check = authorize ? appCheck(authorize, warn) : tokenCheck(readTokens({ token, readToken }, warn))

  const path = new URL(`http://localhost${basePath}`).pathname.replace(/\/$/, '')
  keepOpen(engine, path)
  const { activity, refresh, close } = openRecord(engine, { analytics, alerts })
  const fetch = createHandler(
    { engine, activity, analytics, refresh, upstreams: () => [] },
    {
      basePath: path,
      check,
      usesToken: !authorize,
      site: () => engine.policy.source,
      // Not at start-up: a framework's build loads this module too, and a Worker may do no I/O while it loads.
      onMountedRequest() {
        // A reload may have brought another store.
        keepOpen(engine, path)
        return joinFleet(engine)
      },
    },
  )
  return { fetch, node: nodeHandlerOf(fetch), close }
}
