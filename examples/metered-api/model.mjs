// A stand-in for a language model, which answers in the format of OpenAI's Chat Completions.
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'

const WORD_MS = 15
const REPLY =
  'I am only a stand-in, but my words are metered like those of any model. The gate took an estimate when your ' +
  'request came in. It reads the true count from the end of this answer, and corrects your total.'

/** @param {string} text @returns {number} */
const countTokens = (text) => Math.ceil(text.length / 4)

/** @param {{ content: string }[]} messages @returns {{ head: object, text: string, usage: object }} */
function answer(messages) {
  const text = `You said: "${messages.at(-1).content.slice(0, 80)}". ${REPLY}`
  const input = countTokens(messages.map(({ content }) => content).join('\n'))
  const output = countTokens(text)
  const head = { id: `chatcmpl-${randomUUID()}`, created: Math.floor(Date.now() / 1000), model: 'stand-in' }
  return {
    head,
    text,
    usage: { prompt_tokens: input, completion_tokens: output, total_tokens: input + output },
  }
}

/** @param {{ content: string }[]} messages @returns {object} */
export function complete(messages) {
  const { head, text, usage } = answer(messages)
  const choices = [{ index: 0, message: { role: 'assistant', content: text }, finish_reason: 'stop' }]
  return { ...head, object: 'chat.completion', choices, usage }
}

/**
 * Always ends with its usage, so that a client cannot get the estimate by leaving out `include_usage`.
 * @param {{ content: string }[]} messages @returns {AsyncGenerator<string>}
 */
export async function* streamCompletion(messages) {
  const { head, text, usage } = answer(messages)
  const event = (fields) =>
    `data: ${JSON.stringify({ ...head, object: 'chat.completion.chunk', ...fields })}\n\n`
  for (const content of text.split(/(?= )/)) {
    yield event({ choices: [{ index: 0, delta: { role: 'assistant', content }, finish_reason: null }] })
    await sleep(WORD_MS)
  }
  yield event({ choices: [{ index: 0, delta: {}, finish_reason: 'stop' }] })
  yield event({ choices: [], usage })
  yield 'data: [DONE]\n\n'
}
