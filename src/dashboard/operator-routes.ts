// The routes by which an operator finds a client and changes what the gate does.

import { wrongValue } from '../base/errors.ts'
import { readObject } from '../base/fields.ts'
import type { Engine } from '../core/engine.ts'
import { readText } from '../core/policy/values.ts'
import { FLEET_FIX, MAX_ACTOR, readNote, refreshControls } from '../features/controls/changes.ts'
import { unban } from '../features/controls/unban.ts'
import { controlsHealth } from '../features/fleet/health.ts'
import { findAudit } from '../operator/audit.ts'
import { findBans, forgetBanScan } from '../operator/ban-list.ts'
import { inspect } from '../operator/inspect.ts'
import { factsOf } from '../operator/limit-facts.ts'
import { knownMaintenance, readMaintenance } from '../operator/maintenance.ts'
import { bansRange } from '../operator/orders/ban.ts'
import { giveOrder } from '../operator/orders.ts'
import { findOverrides } from '../operator/overrides.ts'
import type { BanOrder, InspectQuery, Order, OrderAnswer, PageQuery, Session } from '../operator/types.ts'
import { problem } from '../request/problem.ts'
import type { Caller, Handler, Methods } from './api.ts'
import { readFields } from './read-fields.ts'

type Body = Record<string, unknown>

const MAX_GIVEN_NAME = 80
const ORDER_OPTIONS = ['reason', 'actor', 'dryRun', 'force']

/** A name that only the caller vouches for follows the way that they got in, so that it cannot pass for a verified one. */
function actorOf({ actor, verified }: Caller, given?: unknown): string {
  const name = readNote(given, 'actor', MAX_GIVEN_NAME)?.trim()
  return name && !verified ? `${actor}: ${name}` : actor.slice(0, MAX_ACTOR)
}

/** An empty parameter, as a form sends it, is one that was not given. */
function parametersOf(request: Request): Record<string, string> {
  return Object.fromEntries([...new URL(request.url).searchParams].filter(([, value]) => value !== ''))
}

function pageOf({ offset, count }: Record<string, string>): PageQuery {
  const whole = (name: string, text: string | undefined): number | undefined =>
    text === undefined
      ? undefined
      : /^\d{1,9}$/.test(text)
        ? Number(text)
        : wrongValue([name], text, 'a whole number')
  return { offset: whole('offset', offset), count: whole('count', count) }
}

function listRoute(find: (query: PageQuery) => Promise<unknown>, filters: readonly string[]): Methods {
  return {
    async GET(request) {
      const given = readObject(parametersOf(request), ['query'], [...filters, 'offset', 'count'])
      return Response.json(await find({ ...given, ...pageOf(given) }))
    },
  }
}

function answerWith({ plan, outcome }: OrderAnswer, isDryRun: unknown, more?: object): Response {
  if (outcome || isDryRun) return Response.json({ ...more, plan, outcome })
  const detail = `${plan.confirm.map(({ message }) => message).join(' ')} To go ahead, send "force": true.`
  return problem(409, detail, {}, 'CONFIRMATION_REQUIRED', { title: 'Conflict', plan })
}

export function operatorRoutes(engine: Engine): Record<string, Methods> {
  const readOrder = (request: Request, fields: string[]): Promise<Body> =>
    readFields<Body>(request, [...fields, ...ORDER_OPTIONS])

  function give(action: Order['action'], { actor, ...fields }: Body, caller: Caller): Promise<OrderAnswer> {
    const { address, dashboardPath } = caller
    return giveOrder(engine, { ...fields, action } as Order, {
      actor: actorOf(caller, actor),
      address,
      dashboardPath,
    })
  }

  const orderRoute =
    (action: Order['action'], ...fields: string[]): Handler =>
    async (request, caller) => {
      const body = await readOrder(request, fields)
      return answerWith(await give(action, body, caller), body.dryRun)
    }

  const bans: Methods = {
    async GET(request) {
      const given = parametersOf(request)
      return Response.json(await findBans(engine, { search: given.search, ...pageOf(given) }))
    },
    async POST(request, caller) {
      const body = await readOrder(request, ['client', 'duration', 'limit'])
      // A caller that knows none of the options cannot answer a question, and was never asked about one client.
      if (ORDER_OPTIONS.every((field) => body[field] === undefined))
        body.force = !bansRange(engine.policy, body as Pick<BanOrder, 'client' | 'limit'>)
      const answer = await give('ban', body, caller)
      return answerWith(answer, body.dryRun, { banned: answer.outcome !== undefined })
    },
    async DELETE(request, caller) {
      const { client, limit, reason, actor } = Object.fromEntries(new URL(request.url).searchParams)
      const options = { limit, reason, actor: actorOf(caller, actor) }
      const { lifted } = await unban(engine, readText(client, ['client']), options).finally(() =>
        forgetBanScan(engine),
      )
      return Response.json({ lifted: lifted.length > 0 })
    },
  }

  async function session(caller: Caller): Promise<Session> {
    const { policy } = engine
    // The page must open during an outage.
    await refreshControls(engine).catch(() => {})
    const { damage, failure, isComplete } = await controlsHealth(engine)
    return {
      actor: actorOf(caller),
      verified: caller.verified,
      readOnly: caller.readOnly,
      address: caller.address ?? null,
      fleet: policy.fleet !== undefined,
      controlsUnavailable: policy.usesControls
        ? null
        : `Overrides, range bans and maintenance are off. ${FLEET_FIX}`,
      controlsProblems: [
        damage && `Damage was found in the stored controls. ${damage}`,
        !isComplete && 'Some overrides and bans cannot be read, so this server may not apply them.',
        failure && `This server cannot read changes, and applies the controls that it knows. ${failure}`,
      ].filter((each) => typeof each === 'string'),
      limits: [...policy.limits.byName.values()].map(factsOf),
      maintenance: await knownMaintenance(policy),
    }
  }

  return {
    '/api/session': { GET: async (_, caller) => Response.json(await session(caller)) },
    '/api/inspect': {
      POST: async (request) =>
        Response.json(
          await inspect(engine, await readFields<InspectQuery>(request, ['client', 'tier', 'limit'])),
        ),
    },
    '/api/bans': bans,
    '/api/unban': { POST: orderRoute('unban', 'client', 'limit') },
    '/api/reset': { POST: orderRoute('reset', 'client', 'limit') },
    '/api/override': { POST: orderRoute('override', 'client', 'limit', 'size', 'mode', 'duration') },
    '/api/clear-override': { POST: orderRoute('clear-override', 'client', 'limit') },
    '/api/overrides': listRoute((query) => findOverrides(engine, query), ['search', 'limit']),
    '/api/maintenance': {
      GET: async () => Response.json(await readMaintenance(engine)),
      POST: orderRoute('maintenance', 'on', 'duration', 'message', 'except'),
    },
    '/api/audit': listRoute(
      (query) => findAudit(engine, query),
      ['key', 'limit', 'action', 'actor', 'search'],
    ),
  }
}
