import { JsonEvents } from './json-events.ts'
import { JsonPicker, type Shape } from './json-picker.ts'
import {
  countTokens,
  isAbsent,
  isUsage,
  type Tokens,
  USAGE_SHAPE,
  type Usage,
  type UsageParser,
} from './tokens.ts'

interface StreamEvent {
  type?: unknown
  usage?: unknown
  response?: { usage?: unknown } | null
  message?: { usage?: unknown } | null
  delta?: { stop_reason?: unknown } | null
  choices?: ({ finish_reason?: unknown } | null)[] | null
}

const EVENT_SHAPE: Shape = {
  type: {},
  usage: USAGE_SHAPE,
  response: { usage: USAGE_SHAPE },
  message: { usage: USAGE_SHAPE },
  delta: { stop_reason: {} },
  choices: { 0: { finish_reason: {} } },
}

/** Only saves work: a match, which a model's text can cause, is then parsed. The escapes could spell the other words. */
const MAY_MATTER = /"usage"(?!: ?null)|message_stop|\[DONE\]|\\u00[5-7]/

/** The usage in a stream of Chat Completions, Responses or Anthropic events. A running total is not yet the cost. */
export class StreamUsage implements UsageParser {
  readonly #events = new JsonEvents(MAY_MATTER, (data, isLastPart) => this.#readData(data, isLastPart))
  #picker: JsonPicker | undefined
  #anthropicTotals: Usage = {}
  #tokens: Tokens = 'none'
  #isFinal = false

  feed(text: string): void {
    this.#events.feed(text)
  }

  end(): Tokens {
    this.#events.end()
    return this.#isFinal ? this.#tokens : 'none'
  }

  #readData(data: string, isLastPart: boolean): void {
    if (isLastPart && !this.#picker && !MAY_MATTER.test(data)) return
    if (!this.#picker && data.trim() === '[DONE]') this.#isFinal = true
    const picker = this.#picker ?? new JsonPicker(EVENT_SHAPE)
    picker.feed(data)
    this.#picker = isLastPart ? undefined : picker
    if (isLastPart) this.#readEvent(picker.result() ?? {})
  }

  #readEvent({ type, usage, response, message, delta, choices }: StreamEvent): void {
    switch (type) {
      case 'response.completed':
      case 'response.incomplete':
      case 'response.failed':
        return this.#report(response?.usage, true)
      case 'message_start':
        this.#replaceTotals(message?.usage)
        return
      case 'message_delta':
        // The output count of `message_start` is from before the answer, so each delta must bring its own.
        if (isUsage(usage)) this.#anthropicTotals.output_tokens = undefined
        return this.#report(this.#replaceTotals(usage), !isAbsent(delta?.stop_reason))
      case 'message_stop':
        this.#isFinal = true
        return
      default:
        // OpenAI's usage has a chunk of its own. Compatible servers put it in the last choice's, or in every chunk.
        return this.#report(usage, isAbsent(choices?.[0]) || !isAbsent(choices[0].finish_reason))
    }
  }

  #replaceTotals(usage: unknown): unknown {
    if (!isUsage(usage)) return usage
    const given = Object.entries(usage).filter(([, value]) => value !== null)
    return Object.assign(this.#anthropicTotals, Object.fromEntries(given))
  }

  #report(usage: unknown, isFinal: boolean): void {
    if (isAbsent(usage)) return
    this.#tokens = countTokens(usage)
    this.#isFinal = isFinal
  }
}
