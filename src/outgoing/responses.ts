/** A body up to this size ends by itself, even if nobody reads it. */
const READ_AHEAD_BYTES = 65_536

/** A new response does not say where it came from, and neither would its clones. */
function withOrigin(copy: Response, { url, redirected, type }: Response): Response {
  return Object.defineProperties(copy, {
    url: { value: url },
    redirected: { value: redirected },
    type: { value: type },
    clone: {
      value: () => withOrigin(Response.prototype.clone.call(copy), copy),
      configurable: true,
      writable: true,
    },
  })
}

/** A response from `fetch` cannot be changed. */
function rebuilt(response: Response, body: ReadableStream | null): Response {
  return withOrigin(new Response(body, response), response)
}

export function withHeaders(response: Response, headers: Record<string, string>): Response {
  const copy = rebuilt(response, response.body)
  for (const [name, value] of Object.entries(headers)) copy.headers.set(name, value)
  return copy
}

/** Calls `onEnd` when the body has arrived, has failed or is cancelled. */
export function watchEnd(response: Response, onEnd: () => void): Response {
  // `Response` refuses to be built with a status that HTTP does not define, though `fetch` passes one on.
  if (!response.body?.pipeTo || response.status > 599) {
    onEnd()
    return response
  }
  const readAhead = new ByteLengthQueuingStrategy({ highWaterMark: READ_AHEAD_BYTES })
  const { readable, writable } = new TransformStream({}, undefined, readAhead)
  response.body.pipeTo(writable).then(onEnd, onEnd)
  return rebuilt(response, readable)
}

/** Frees the connection of a response that nobody will read. */
export function discard(response: Response): void {
  response.body?.cancel?.().catch(() => {})
}
