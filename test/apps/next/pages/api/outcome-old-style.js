import { pipeline, Readable } from 'node:stream'
import { protectApiRoute } from 'headgate/next'
import { gate } from '../../lib/gate.js'
import { answerScript } from '../../outcome-probe.mjs'

export const config = { api: { externalResolver: true } }

export default protectApiRoute(gate, async (request, response) => {
  const { status, headers, body } = await answerScript(request.headers['x-script'], (cost) =>
    gate.settle(request, cost),
  )
  pipeline(Readable.fromWeb(body), response.writeHead(status, Object.fromEntries(headers)), () => {})
})
