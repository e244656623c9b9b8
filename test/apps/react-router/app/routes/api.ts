import { headgate } from 'headgate/react-router'
import type { LoaderFunctionArgs, MiddlewareFunction } from 'react-router'
import { answerProbe } from '../../end-probe.mjs'
import { describeCaller } from '../../hook-policy.mjs'
import { answerScript } from '../../outcome-probe.mjs'
import { gate } from '../gate.server'

const hooks = new Map(['own', 'twice'].map((limit) => [limit, headgate(gate, { limit })]))

export const middleware: MiddlewareFunction<Response>[] = [
  (args, next) => hooks.get(args.params.name ?? '')?.(args, next),
]

export function loader(args: LoaderFunctionArgs) {
  const { params, request, context } = args
  if (params.name === 'end') return answerProbe(request.headers.get('x-probe'))
  if (params.name === 'info') return Response.json({ ...gate.info(context), same: gate.user(args) })
  if (params.name !== 'outcome') return describeCaller(params.name, request)
  return answerScript(request.headers.get('x-script'), (cost) => gate.settle(context, cost))
}
