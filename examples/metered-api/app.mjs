// The API. No route counts anything: the gate meters the chat route from its response.
import { pipeline } from 'node:stream/promises'
import { fileURLToPath } from 'node:url'
import express from 'express'
import { headgate } from 'headgate/node'
import { ORGANISATIONS, PLANS } from './accounts.mjs'
import { complete, streamCompletion } from './model.mjs'

/** @param {unknown} messages @returns {boolean} */
const isConversation = (messages) =>
  Array.isArray(messages) &&
  messages.length > 0 &&
  messages.every((each) => typeof each?.content === 'string')

/** @param {import('headgate').Gate} gate @returns {import('express').Express} */
export function createApp(gate) {
  const app = express()
  app.use(headgate(gate))
  app.use(express.static(fileURLToPath(new URL('page', import.meta.url))))

  app.post('/v1/chat/completions', express.json(), async (request, response) => {
    const { messages, stream } = request.body ?? {}
    if (!isConversation(messages)) {
      const message = 'Send JSON with "messages", a list of objects that each have text as "content".'
      return response.status(400).json({ error: { message } })
    }
    if (!stream) return response.json(complete(messages))
    response.type('text/event-stream')
    await pipeline(streamCompletion(messages), response).catch((error) => {
      if (error.code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error
    })
  })

  app.get('/v1/usage', async (request, response) => {
    const user = gate.user(request)
    const [[tokens], history] = await Promise.all([
      gate.usage(user.org, { limit: 'tokens', user }),
      gate.history(user.org, { limit: 'tokens' }),
    ])
    const { name, billingDay } = ORGANISATIONS[user.org]
    // JSON has no Infinity, so an unlimited plan's `limit` and `remaining` become null.
    response
      .set('cache-control', 'no-store')
      .json({ name, billingDay, key: user.id, plan: PLANS[user.plan], tokens, history })
  })

  // In place of Express's own error page, which shows a stack trace.
  app.use((error, _request, response, next) => {
    if (!error.expose) return next(error)
    response.status(error.status).json({ error: { message: error.message } })
  })
  return app
}
