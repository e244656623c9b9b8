import { answerScript } from '../../outcome-probe.mjs'

export default defineEventHandler((event) =>
  answerScript(getHeader(event, 'x-script'), (cost: number) => useGate().settle(event, cost)),
)
