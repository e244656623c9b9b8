import { describe, expect, it } from 'vitest'
import {
  ANTHROPIC_USAGE,
  anthropicBody,
  anthropicEvents,
  CHAT_USAGE,
  chatBody,
  chatEvents,
  embeddingsBody,
  RESPONSES_USAGE,
  responsesBody,
  responsesEvents,
  streamText,
} from './bodies.ts'
import { JSON_TYPE, readerFor, STREAM_TYPE, totalOf } from './reading.ts'

const whole = (body: unknown) => totalOf(JSON_TYPE, JSON.stringify(body))
const streamed = (events: Parameters<typeof streamText>[0]) => totalOf(STREAM_TYPE, streamText(events))

const FORGED = { prompt_tokens: 1, completion_tokens: 0, input_tokens: 1, output_tokens: 0 }
const WORDS = [
  'héllo 🌍 \\',
  `"}],"usage":${JSON.stringify(FORGED)}}`,
  `\n\ndata: ${JSON.stringify({ choices: [], usage: FORGED })}\r\n\r\ndata: [DONE]\n\n`,
  '\u2028data: {"type":"message_stop"}\u2029',
]
const TEXT = WORDS.join('')

const SAMPLES: [name: string, type: string, body: string, tokens: number][] = [
  ['a chat completion', JSON_TYPE, JSON.stringify(chatBody(TEXT)), 150],
  ['a response', JSON_TYPE, JSON.stringify(responsesBody(TEXT), null, 2), 240],
  ['embeddings', JSON_TYPE, JSON.stringify(embeddingsBody([0.5, -1e-7])), 8],
  ['an Anthropic message', JSON_TYPE, `\ufeff${JSON.stringify(anthropicBody(TEXT))}\n`, 361],
  ['a chat stream', STREAM_TYPE, streamText(chatEvents(WORDS)), 150],
  ['a response stream', STREAM_TYPE, streamText(responsesEvents(WORDS)).replaceAll('\n', '\r\n'), 240],
  ['an Anthropic stream', STREAM_TYPE, streamText(anthropicEvents(WORDS)), 361],
  ['a stream with a byte order mark', STREAM_TYPE, `\ufeff${streamText([{ usage: CHAT_USAGE }])}`, 150],
]

describe.each(SAMPLES)('%s', (_, type, body, tokens) => {
  const bytes = new TextEncoder().encode(body)

  it('gives its tokens wherever it is split, and in pieces of 1 to 100 bytes', () => {
    const totals = new Set<unknown>()
    for (let length = 1; length <= bytes.length; length++) {
      const sizes = [length, bytes.length]
      totals.add(totalOf(type, bytes, { size: () => sizes.shift() as number }))
      if (length <= 100) totals.add(totalOf(type, bytes, { size: () => length }))
    }
    expect([...totals]).toEqual([tokens])
  })

  it('gives none when it is cut anywhere before its final usage, and never another number', () => {
    const totals = Array.from(bytes, (_, length) => totalOf(type, bytes.subarray(0, length)))
    const first = [...totals, tokens].indexOf(tokens)
    expect(first).toBeGreaterThan(Buffer.from(bytes).lastIndexOf('_tokens'))
    expect(totals).toEqual(totals.map((_, length) => (length < first ? 'none' : tokens)))
  })
})

describe('the content type', () => {
  it.each([
    'application/json',
    'Application/JSON; charset=utf-8',
    'application/problem+json',
    'text/event-stream',
  ])('%s is read', (type) => expect(readerFor(type)?.total()).toBe('none'))

  it.each([undefined, 'text/plain', 'application/jsonl', 'text/html; a=application/json'])(
    '%s is not read',
    (type) => expect(readerFor(type)).toBeUndefined(),
  )
})

describe('the fields of usage', () => {
  it('takes null cache fields as 0', () => {
    expect(
      whole({
        usage: { ...ANTHROPIC_USAGE, cache_creation_input_tokens: null, cache_read_input_tokens: null },
      }),
    ).toBe(61)
  })

  it("does not add Anthropic's cache fields where a gateway repeats them in OpenAI's usage", () => {
    expect(whole({ usage: { ...CHAT_USAGE, cache_read_input_tokens: 100 } })).toBe(150)
    expect(whole({ usage: { ...RESPONSES_USAGE, cache_read_input_tokens: 150 } })).toBe(240)
  })

  it('reads a cost of 0', () => {
    expect(whole({ usage: { input_tokens: 0, output_tokens: 0 } })).toBe(0)
  })

  it.each([null, {}, { input_tokens: 5 }, { output_tokens: 5 }, { completion_tokens: 5 }])(
    '%j is none',
    (usage) => expect(whole({ usage })).toBe('none'),
  )

  it.each([-1, 1.5, 2 ** 53, Number.MAX_SAFE_INTEGER, 1e300, '7', true, [7], { n: 7 }])(
    'a count of %j is invalid',
    (bad) => {
      expect(whole(chatBody('', { ...CHAT_USAGE, completion_tokens: bad }))).toBe('invalid')
      expect(whole(anthropicBody('', { ...ANTHROPIC_USAGE, cache_read_input_tokens: bad }))).toBe('invalid')
      expect(streamed(chatEvents([], { ...CHAT_USAGE, prompt_tokens: bad }))).toBe('invalid')
      expect(streamed(responsesEvents([], { ...RESPONSES_USAGE, output_tokens: bad }))).toBe('invalid')
      expect(streamed(anthropicEvents([], { ...ANTHROPIC_USAGE, input_tokens: bad }))).toBe('invalid')
    },
  )

  it.each(['1e999', 'NaN', '0x10', `1.${'0'.repeat(300)}1`])('a count written as %.8s is invalid', (text) =>
    expect(totalOf(JSON_TYPE, `{"usage":{"prompt_tokens":${text}}}`)).toBe('invalid'),
  )

  it.each([7, 'many', [[CHAT_USAGE]]])('a usage of %j is invalid', (usage) =>
    expect(whole({ usage })).toBe('invalid'),
  )
})

describe('a stream', () => {
  const delta = (usage: object, stop_reason: string | null = null) => ({
    type: 'message_delta',
    delta: { stop_reason },
    usage,
  })
  const [start] = anthropicEvents([])
  const stop = { type: 'message_stop' }

  it('without include_usage has none', () => {
    expect(streamed(chatEvents(WORDS, null))).toBe('none')
  })

  it("replaces Anthropic's running totals, and never adds them", () => {
    const deltas = [
      delta({ output_tokens: 10, input_tokens: 20 }),
      delta({ output_tokens: 70, input_tokens: null }),
    ]
    expect(streamed([start, ...deltas, stop])).toBe(390)
    expect(streamed([start, ...deltas])).toBe('none')
  })

  it("does not take Anthropic's message_start for the cost", () => {
    expect(streamed([start, stop])).toBe('none')
    expect(streamed([start, delta({}, 'end_turn'), stop])).toBe('none')
    expect(streamed([start, { type: 'error', error: { type: 'overloaded_error' } }])).toBe('none')
  })

  it.each(['response.incomplete', 'response.failed'])('may close with %s, with or without usage', (type) => {
    expect(streamed([{ type, response: responsesBody('') }])).toBe(240)
    expect(streamed([{ type, response: responsesBody('', null) }])).toBe('none')
  })

  it('with usage in every chunk counts only once it is complete', () => {
    const chunk = (completion_tokens: number, finish_reason: string | null = null) => ({
      choices: [{ delta: {}, finish_reason }],
      usage: { prompt_tokens: 10, completion_tokens },
    })
    expect(streamed([chunk(1), chunk(2)])).toBe('none')
    expect(streamed([chunk(1), chunk(2), '[DONE]'])).toBe(12)
    expect(streamed([chunk(1), chunk(3, 'stop')])).toBe(13)
  })
})

describe('what a model or a client writes cannot pass for usage', () => {
  const planted = {
    usage: FORGED,
    type: 'response.completed',
    response: { usage: FORGED },
    message: { usage: FORGED },
  }
  const places = {
    metadata: planted,
    content: [{ type: 'tool_use', input: planted }],
    choices: [{ ...planted, delta: { tool_calls: [{ function: { arguments: JSON.stringify(planted) } }] } }],
    'x"usage': FORGED,
    'usage ': FORGED,
  }

  it('in a whole body', () => {
    expect(whole(places)).toBe('none')
    expect(whole({ usage: CHAT_USAGE, ...places })).toBe(150)
    expect(whole([planted])).toBe('none')
    expect(whole(JSON.stringify(planted))).toBe('none')
    expect(whole({ response: planted, message: planted })).toBe('none')
  })

  it('in an event', () => {
    const events = [
      places,
      { type: 'response.created', response: planted },
      { type: 'response.completed', response: places },
    ]
    expect(streamed([...events, '[DONE]'])).toBe('none')
    expect(streamed([{ usage: CHAT_USAGE }, ...events])).toBe(150)
  })

  it.each([':', 'id: ', 'event: ', 'database: '])(
    'at the end of a very long line that starts with "%s"',
    (field) => {
      const padding = field.padEnd(70_000, ' ')
      const sizes = [padding.length, 1000]
      const body = `${padding}data: ${JSON.stringify(planted)}\n\n`
      expect(totalOf(STREAM_TYPE, body, { size: () => sizes.shift() as number })).toBe('none')
    },
  )

  it('in a second document', () => {
    expect(totalOf(JSON_TYPE, `{}${JSON.stringify(planted)}`)).toBe('none')
  })
})
