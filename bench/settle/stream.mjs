// A stand-in model's answer, in the format of OpenAI's Chat Completions with `include_usage`.
import { Readable } from 'node:stream'

export const TOKENS = 250
const WORDS = 200

const event = (fields) =>
  `data: ${JSON.stringify({ id: 'chatcmpl-0123456789', object: 'chat.completion.chunk', created: 1, model: 'stand-in', ...fields })}\n\n`
const WORD = event({ choices: [{ index: 0, delta: { content: ' word' }, finish_reason: null }], usage: null })
const USAGE = { prompt_tokens: TOKENS - WORDS, completion_tokens: WORDS }
const END = `${event({ choices: [], usage: USAGE })}data: [DONE]\n\n`
const WHOLE = Buffer.from(WORD.repeat(WORDS) + END)

/** @param {number} megabytes @returns {Generator<Buffer | string>} */
function* longStream(megabytes) {
  const [events, text] = [WORD, 'word '].map((each) => Buffer.from(each.repeat(50_000 / each.length)))
  for (let count = 0; count < megabytes * 10; count++) yield events
  yield 'data: {"text":"'
  for (let count = 0; count < megabytes * 10; count++) yield text
  yield `","usage":${JSON.stringify(USAGE)}}\n\n`
}

/** @type {import('node:http').RequestListener} */
export function sendStream({ headers }, response) {
  response.setHeader('content-type', 'text/event-stream')
  if (headers['x-megabytes'])
    return void Readable.from(longStream(Number(headers['x-megabytes']))).pipe(response)
  if (headers['x-pace'] !== 'each') {
    response.write(WHOLE)
    return void response.end()
  }
  let left = WORDS
  const next = () => {
    if (left-- === 0 || response.destroyed) return response.end(END)
    response.write(WORD)
    setImmediate(next)
  }
  next()
}
