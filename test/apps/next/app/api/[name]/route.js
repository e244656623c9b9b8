import { protectRoute } from 'headgate/next'
import { gate } from '../../../lib/gate.js'

async function answer({ headers }, { params }) {
  const { name } = await params
  if (name === 'headers') return Response.json(Object.fromEntries(headers))
  if (name === 'slow')
    return new Response(new ReadableStream({ start: (body) => body.enqueue(Uint8Array.of(1)) }))
  return Response.json({ name, user: headers.get('x-headgate-user'), roles: headers.get('x-headgate-roles') })
}

const handlers = {
  twice: protectRoute(gate, answer, { limit: 'twice' }),
  own: protectRoute(gate, answer, { limit: 'own' }),
  'group-b': protectRoute(gate, answer, { limit: 'group' }),
}

export const GET = async (request, context) =>
  (handlers[(await context.params).name] ?? answer)(request, context)
export const POST = GET
