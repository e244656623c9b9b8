import { badInput, overSize } from './input.ts'

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

/**
 * Reads the input of an action that is served as a plain HTTP route: JSON, or a form. It stops reading at
 * `maxBytes`. An empty body is no input.
 */
export async function readBody(
  header: (name: string) => string | null | undefined,
  chunks: Chunks | null | undefined,
  maxBytes: number,
): Promise<unknown> {
  if (Number(header('content-length')) > maxBytes) throw overSize(maxBytes)
  const parts: Uint8Array<ArrayBuffer>[] = []
  let size = 0
  for await (const chunk of chunks ?? []) {
    size += chunk.length
    if (size > maxBytes) throw overSize(maxBytes)
    parts.push(chunk as Uint8Array<ArrayBuffer>)
  }
  if (size === 0) return undefined
  const type = header('content-type') ?? ''
  const isForm = /^(?:multipart\/form-data|application\/x-www-form-urlencoded)\b/i.test(type)
  if (!isForm && !/^application\/(?:[\w.-]+\+)?json\b/i.test(type)) {
    throw badInput('The body must be JSON or a form.')
  }
  const body = new Response(new Blob(parts), { headers: { 'content-type': type } })
  try {
    return await (isForm ? body.formData() : body.json())
  } catch {
    throw badInput(`The body is not ${isForm ? 'a valid form' : 'valid JSON'}.`)
  }
}
