import type { RequestHandler } from '@builder.io/qwik-city'
import { answerScript } from '../../../../outcome-probe.mjs'
import { gate } from '../../../gate'

export const onGet: RequestHandler = async (event) => {
  event.send(
    await answerScript(event.request.headers.get('x-script'), (cost: number) => gate.settle(event, cost)),
  )
}
