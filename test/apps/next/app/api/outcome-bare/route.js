import { gate } from '../../../lib/gate.js'
import { answerScript } from '../../../outcome-probe.mjs'

export const GET = (request) =>
  answerScript(request.headers.get('x-script'), (cost) => gate.settle(request, cost))
