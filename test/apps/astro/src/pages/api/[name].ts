import type { APIContext, APIRoute } from 'astro'
import { headgate } from 'headgate/astro'
import { answerProbe } from '../../../end-probe.mjs'
import { describeCaller } from '../../../hook-policy.mjs'
import { answerScript } from '../../../outcome-probe.mjs'
import { gate } from '../../gate'

const hooks = new Map(['own', 'twice'].map((limit) => [limit, headgate(gate, { limit })]))

function answer(context: APIContext) {
  const { params, request, url } = context
  if (params.name === 'end') return answerProbe(request.headers.get('x-probe'))
  if (params.name === 'info') return Response.json({ ...gate.info(context), same: gate.user(context) })
  if (params.name === 'move') return context.rewrite(url.searchParams.get('to') ?? '')
  if (params.name === 'missing') return new Response(null, { status: 404 })
  if (params.name !== 'outcome') return describeCaller(params.name, request)
  return answerScript(request.headers.get('x-script'), (cost) => gate.settle(context, cost))
}

export const GET: APIRoute = (context) =>
  hooks.get(context.params.name ?? '')?.(context, () => answer(context)) ?? answer(context)
