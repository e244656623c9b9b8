import { readBody } from '../../actions/body.ts'
import { MAX_INPUT_BYTES } from '../../actions/input.ts'
import type { RuleContext } from '../../policy/types.ts'

/** One text field of a form or an object. A repeated field is none, since the app may read either copy. */
export function fieldOf(input: unknown, name: string): string | undefined {
  const form = input as Partial<FormData> | null | undefined
  const values = typeof form?.getAll === 'function' ? form.getAll(name) : [Object(input)[name]]
  return values.length === 1 && typeof values[0] === 'string' ? values[0] : undefined
}

/** What a request has sent, without using up its body. Nothing where the body is too large or cannot be read. */
export async function inputOf({ input, raw, request }: RuleContext): Promise<unknown> {
  if (input !== undefined) return input
  // A request that did not begin as a web Request has no body here, but its framework may have parsed one.
  if (!request.body) return (raw as { body?: unknown } | undefined)?.body
  try {
    // Cancelling a copy would wait for the original to be cancelled too.
    const chunks = request.clone().body?.values({ preventCancel: true })
    return await readBody((name) => request.headers.get(name), chunks, MAX_INPUT_BYTES)
  } catch {
    return undefined
  }
}
