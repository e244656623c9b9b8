import { pipeline, Readable } from 'node:stream'
import compression from 'compression'
import express from 'express'
import { headgate } from 'headgate/node'
import { answerScript, outcomeLimits, outcomeRules } from './outcome-probe.mjs'

const gate = headgate({ limits: outcomeLimits, rules: outcomeRules })
const compress = compression({ threshold: 0, filter: () => true })

async function answer(request, response) {
  const script = request.get('x-script')
  const { status, headers, body } = await answerScript(script)
  response.status(status).setHeaders(headers)
  if (JSON.parse(script).last) pipeline(Readable.fromWeb(body), response, () => {})
  else response.send(Buffer.from(await new Response(body).arrayBuffer()))
}

express()
  .get('/compression-first', compress, gate, answer)
  .get('/gate-first', gate, compress, answer)
  .listen(process.env.PORT, process.env.HOST)
