import type { HeaderChange } from '../../policy/values.ts'

function change(headers: Headers, changes: readonly HeaderChange[]): Headers {
  for (const [name, value] of changes) {
    if (value === undefined) headers.delete(name)
    else headers.set(name, value)
  }
  return headers
}

/** Changes the headers of a Request that cannot be replaced by a copy. */
export function changeHeadersInPlace(request: Request, changes: readonly HeaderChange[]): void {
  try {
    change(request.headers, changes)
  } catch {
    // Deno and workerd hand out headers that cannot change.
    const value = change(new Headers(request.headers), changes)
    Object.defineProperty(request, 'headers', { value, configurable: true })
  }
}
