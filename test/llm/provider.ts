import type { IncomingMessage, ServerResponse } from 'node:http'
import { json } from 'node:stream/consumers'
import * as zlib from 'node:zlib'
import {
  anthropicBody,
  anthropicEvents,
  CHAT_USAGE,
  chatBody,
  chatEvents,
  embeddingsBody,
  eventText,
  responsesBody,
  responsesEvents,
} from './bodies.ts'

/** The answer tries to pass for a usage of 1 token. */
export const WORDS = ['Héllo', ' 🌍', '\n\ndata: {"choices":[],"usage":{"prompt_tokens":1}}\n\n']

const COMPRESSORS = { gzip: zlib.createGzip, deflate: zlib.createDeflate, br: zlib.createBrotliCompress }

interface Question {
  stream?: boolean
  stream_options?: { include_usage?: boolean }
}

function answer(path: string, { stream, stream_options }: Question) {
  const text = WORDS.join('')
  if (path === '/v1/embeddings')
    return embeddingsBody(Buffer.from(new Float32Array([0.5]).buffer).toString('base64'))
  if (path === '/v1/messages') return stream ? anthropicEvents(WORDS) : anthropicBody(text)
  if (path === '/v1/responses') return stream ? responsesEvents(WORDS) : responsesBody(text)
  return stream ? chatEvents(WORDS, stream_options?.include_usage ? CHAT_USAGE : null) : chatBody(text)
}

/**
 * A stand-in for OpenAI and Anthropic. The header `x-encoding` makes it compress, `x-stall` makes a stream stop after its
 * first word, and `x-status` makes it fail. `sent` has the bytes of the last response to each `x-customer`.
 */
export function standInProvider() {
  const sent = new Map<unknown, Buffer[]>()
  async function handler(request: IncomingMessage, response: ServerResponse) {
    const {
      'x-customer': customer,
      'x-encoding': encoding,
      'x-stall': stalls,
      'x-status': status,
    } = request.headers
    const found = answer(request.url as string, (await json(request)) as Question)
    const body = status ? { error: { message: 'It failed.' } } : found
    const pieces = Array.isArray(body) ? body.map(eventText) : [JSON.stringify(body)]
    response.writeHead(Number(status ?? 200), {
      'content-type': Array.isArray(body) ? 'text/event-stream' : 'application/json',
      ...(encoding && { 'content-encoding': encoding }),
    })
    const bytes: Buffer[] = []
    sent.set(customer, bytes)
    const write = (piece: Buffer) => bytes.push(piece) && response.write(piece)
    const compressor = COMPRESSORS[encoding as 'gzip']?.()
      .on('data', write)
      .on('end', () => response.end())
    for (const piece of pieces) {
      if (compressor) compressor.write(piece)
      else write(Buffer.from(piece))
      await new Promise<void>((resolve) => (compressor ? compressor.flush(resolve) : setImmediate(resolve)))
      if (stalls && piece.includes(WORDS[0])) return
    }
    ;(compressor ?? response).end()
  }
  return { handler, sent }
}
