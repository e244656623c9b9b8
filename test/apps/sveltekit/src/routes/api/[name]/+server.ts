import type { RequestEvent, RequestHandler } from '@sveltejs/kit'
import { headgate } from 'headgate/sveltekit'
import { answerProbe } from '../../../../end-probe.mjs'
import { describeCaller } from '../../../../hook-policy.mjs'
import { answerScript } from '../../../../outcome-probe.mjs'
import { gate } from '../../../lib/server/gate'

const hooks = new Map(['own', 'twice'].map((limit) => [limit, headgate(gate, { limit })]))

function resolve(event: RequestEvent) {
  const { params, request } = event
  if (params.name === 'end') return answerProbe(request.headers.get('x-probe'))
  if (params.name === 'info') return Response.json({ ...gate.info(event), same: gate.user(event) })
  if (params.name !== 'outcome') return describeCaller(params.name, request)
  return answerScript(request.headers.get('x-script'), (cost) => gate.settle(event, cost))
}

export const GET: RequestHandler = (event) =>
  hooks.get(event.params.name ?? '')?.({ event, resolve }) ?? resolve(event)
