import { protectApiRoute } from 'headgate/next'
import { gate } from '../../lib/gate.js'

export default protectApiRoute(gate, (request, response) => response.json({ user: gate.user(request).id }), {
  limit: 'group',
  require: 'user',
})
