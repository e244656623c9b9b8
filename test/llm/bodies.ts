// Response bodies in the providers' formats, for the tests of the usage reader and for the stand-in servers.

type Event = Record<string, unknown>

export const CHAT_USAGE = {
  prompt_tokens: 120,
  completion_tokens: 30,
  total_tokens: 150,
  prompt_tokens_details: { cached_tokens: 100 },
  completion_tokens_details: { reasoning_tokens: 20 },
}

export const RESPONSES_USAGE = {
  input_tokens: 200,
  input_tokens_details: { cached_tokens: 150, cache_write_tokens: 10 },
  output_tokens: 40,
  output_tokens_details: { reasoning_tokens: 25 },
  total_tokens: 240,
}

/** 361 in all. */
export const ANTHROPIC_USAGE = {
  input_tokens: 11,
  cache_creation_input_tokens: 100,
  cache_read_input_tokens: 200,
  cache_creation: { ephemeral_5m_input_tokens: 100, ephemeral_1h_input_tokens: 0 },
  output_tokens: 50,
}

const completion = { id: 'chatcmpl-1', created: 1, model: 'stand-in' }

export function chatBody(text: string, usage: unknown = CHAT_USAGE) {
  const choices = [{ index: 0, message: { role: 'assistant', content: text }, finish_reason: 'stop' }]
  return { ...completion, object: 'chat.completion', choices, usage }
}

/** A `usage` of null is a request without `include_usage`. */
export function chatEvents(words: string[], usage: unknown = CHAT_USAGE): (Event | '[DONE]')[] {
  const chunk = (rest: Event) => ({
    ...completion,
    object: 'chat.completion.chunk',
    ...(usage !== null && { usage: null }),
    ...rest,
  })
  const choice = (delta: Event, finish_reason: string | null) =>
    chunk({ choices: [{ index: 0, delta, finish_reason }] })
  return [
    ...words.map((content) => choice({ role: 'assistant', content }, null)),
    choice({}, 'stop'),
    ...(usage === null ? [] : [chunk({ choices: [], usage })]),
    '[DONE]',
  ]
}

export function embeddingsBody(embedding: unknown) {
  const data = [{ object: 'embedding', index: 0, embedding }]
  return { object: 'list', data, model: 'stand-in', usage: { prompt_tokens: 8, total_tokens: 8 } }
}

export function responsesBody(text: string, usage: unknown = RESPONSES_USAGE) {
  const content = [{ type: 'output_text', text, annotations: [] }]
  const output = [{ id: 'msg_1', type: 'message', role: 'assistant', status: 'completed', content }]
  return {
    id: 'resp_1',
    object: 'response',
    created_at: 1,
    model: 'stand-in',
    status: 'completed',
    output,
    usage,
    metadata: {},
  }
}

export function responsesEvents(words: string[], usage: unknown = RESPONSES_USAGE): Event[] {
  const response = responsesBody(words.join(''), usage)
  const [item] = response.output
  const place = { item_id: item.id, output_index: 0, content_index: 0 }
  return [
    { type: 'response.created', response: { ...response, status: 'in_progress', output: [], usage: null } },
    { type: 'response.output_item.added', output_index: 0, item: { ...item, content: [] } },
    ...words.map((delta) => ({ type: 'response.output_text.delta', ...place, delta })),
    { type: 'response.output_item.done', output_index: 0, item },
    { type: 'response.completed', response },
  ]
}

export function anthropicBody(text: string, usage: unknown = ANTHROPIC_USAGE) {
  const content = [{ type: 'text', text }]
  return {
    id: 'msg_1',
    type: 'message',
    role: 'assistant',
    model: 'stand-in',
    content,
    stop_reason: 'end_turn',
    usage,
  }
}

export function anthropicEvents(words: string[], usage: Event = ANTHROPIC_USAGE): Event[] {
  const start = anthropicBody('', { ...usage, output_tokens: 1 })
  return [
    { type: 'message_start', message: { ...start, content: [], stop_reason: null } },
    { type: 'content_block_start', index: 0, content_block: { type: 'text', text: '' } },
    ...words.map((text) => ({ type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text } })),
    { type: 'content_block_stop', index: 0 },
    {
      type: 'message_delta',
      delta: { stop_reason: 'end_turn' },
      usage: { input_tokens: null, output_tokens: usage.output_tokens },
    },
    { type: 'message_stop' },
  ]
}

export function eventText(event: Event | string): string {
  if (typeof event === 'string') return `data: ${event}\n\n`
  return `${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`
}

export const streamText = (events: (Event | string)[]) => events.map(eventText).join('')
