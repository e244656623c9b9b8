// Calls through the real SDKs. Each yields the answer's text as it arrives, and hangs up if its caller stops early.
import { createOpenAI } from '@ai-sdk/openai'
import Anthropic from '@anthropic-ai/sdk'
import { generateText, streamText } from 'ai'
import OpenAI from 'openai'

export interface Connection {
  origin: string
  headers: Record<string, string>
  fetch?: typeof fetch
}

export interface Call {
  tokens: number
  ask(connection: Connection): AsyncGenerator<string>
}

const model = 'stand-in'
const apiKey = 'unused'
const messages = [{ role: 'user' as const, content: 'Hello' }]

export const openai = ({ origin, headers, fetch }: Connection) =>
  new OpenAI({ baseURL: `${origin}/v1`, apiKey, defaultHeaders: headers, fetch })
const anthropic = ({ origin, headers, fetch }: Connection) =>
  new Anthropic({ baseURL: origin, apiKey, defaultHeaders: headers, fetch })
export const vercel = ({ origin, headers, fetch }: Connection) =>
  createOpenAI({ baseURL: `${origin}/v1`, apiKey, headers, fetch })

export async function* streamChat(connection: Connection, include_usage = true) {
  const body = {
    model,
    messages,
    stream: true as const,
    ...(include_usage && { stream_options: { include_usage } }),
  }
  for await (const chunk of await openai(connection).chat.completions.create(body))
    yield chunk.choices[0]?.delta.content ?? ''
}

export const WHOLE = {
  'openai chat': {
    tokens: 150,
    async *ask(connection) {
      yield (await openai(connection).chat.completions.create({ model, messages })).choices[0].message
        .content ?? ''
    },
  },
  'openai responses': {
    tokens: 240,
    async *ask(connection) {
      yield (await openai(connection).responses.create({ model, input: 'Hello' })).output_text
    },
  },
  anthropic: {
    tokens: 361,
    async *ask(connection) {
      const { content } = await anthropic(connection).messages.create({ model, messages, max_tokens: 99 })
      yield content[0].type === 'text' ? content[0].text : ''
    },
  },
  ai: {
    tokens: 240,
    async *ask(connection) {
      yield (await generateText({ model: vercel(connection)(model), messages })).text
    },
  },
} satisfies Record<string, Call>

export const STREAMED = {
  'openai chat stream': { tokens: 150, ask: streamChat },
  'openai responses stream': {
    tokens: 240,
    async *ask(connection) {
      for await (const event of await openai(connection).responses.create({
        model,
        input: 'Hello',
        stream: true,
      }))
        if (event.type === 'response.output_text.delta') yield event.delta
    },
  },
  'anthropic stream': {
    tokens: 361,
    async *ask(connection) {
      for await (const event of await anthropic(connection).messages.create({
        model,
        messages,
        max_tokens: 99,
        stream: true,
      }))
        if (event.type === 'content_block_delta' && event.delta.type === 'text_delta') yield event.delta.text
    },
  },
  'ai stream': {
    tokens: 150,
    async *ask(connection) {
      const hangUp = new AbortController()
      try {
        yield* streamText({ model: vercel(connection).chat(model), messages, abortSignal: hangUp.signal })
          .textStream
      } finally {
        hangUp.abort()
      }
    },
  },
} satisfies Record<string, Call>

export async function textOf(pieces: AsyncIterable<string>) {
  let text = ''
  for await (const piece of pieces) text += piece
  return text
}
