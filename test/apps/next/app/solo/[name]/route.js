import { protectRoute } from 'headgate/next'
import { gate } from '../../../lib/gate.js'

// The middleware's matcher leaves these paths out.
export const GET = protectRoute(
  gate,
  (request) =>
    Response.json({ user: gate.user(request)?.id, header: request.headers.get('x-headgate-user') }),
  {
    limit: [
      'twice',
      { name: process.env.STORE_URL && 'solo', limit: 2, window: '1h', by: ['ip', 'param:name'] },
    ],
  },
)
