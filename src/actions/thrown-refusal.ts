import type { ActionFailure } from './result.ts'

// When middleware refuses a Server Action, all that Next.js hands the page is an Error with the reply's text.
// That text is a sentence for people, and then the facts for `useAction`.

export function textOfFailure({ message, code, status, retryAfterMs }: ActionFailure): string {
  return `${message} [headgate ${code} ${status}${retryAfterMs === undefined ? '' : ` ${retryAfterMs}`}]`
}

/** The refusal behind an error that a Server Action's call threw, if the gate's middleware refused it. */
export function refusalOf(error: unknown): ActionFailure | undefined {
  const found = error instanceof Error && / \[headgate (\w+) (\d+)(?: (\d+))?\]$/.exec(error.message)
  if (!found) return undefined
  const [, code, status, wait] = found
  const message = error.message.slice(0, found.index)
  return { code, status: Number(status), message, ...(wait && { retryAfterMs: Number(wait) }) }
}
