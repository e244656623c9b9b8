import type { Shape } from './json-picker.ts'

/** Input plus output tokens; or that the body reports none, or reports something that is no count. */
export type Tokens = number | 'none' | 'invalid'

/** Finds the usage in the text of one body. */
export interface UsageParser {
  feed(text: string): void
  end(): Tokens
}

export const USAGE_SHAPE = {
  prompt_tokens: {},
  completion_tokens: {},
  input_tokens: {},
  output_tokens: {},
  input_tokens_details: {},
  cache_creation_input_tokens: {},
  cache_read_input_tokens: {},
} satisfies Shape

export type Usage = { [Field in keyof typeof USAGE_SHAPE]?: unknown }

export const isAbsent = (value: unknown): value is null | undefined => value === undefined || value === null

export const isUsage = (value: unknown): value is Usage =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** The fields that add up to the total, with those that must be there first. */
function fieldsOf(usage: Usage): [required: unknown[], optional: unknown[]] {
  // Chat Completions, and Embeddings, which has no output.
  if (!isAbsent(usage.prompt_tokens)) return [[usage.prompt_tokens], [usage.completion_tokens]]
  // Anthropic counts cached input apart. OpenAI's Responses, known by its details, has it inside `input_tokens`.
  const cached = usage.input_tokens_details
    ? []
    : [usage.cache_creation_input_tokens, usage.cache_read_input_tokens]
  return [[usage.input_tokens, usage.output_tokens], cached]
}

export function countTokens(usage: unknown): Tokens {
  if (isAbsent(usage)) return 'none'
  if (!isUsage(usage)) return 'invalid'
  const [required, optional] = fieldsOf(usage)
  let total = 0
  for (const field of [...required, ...optional]) {
    const count = (field ?? 0) as number
    if (!Number.isSafeInteger(count) || count < 0) return 'invalid'
    total += count
  }
  if (!Number.isSafeInteger(total)) return 'invalid'
  return required.some(isAbsent) ? 'none' : total
}
