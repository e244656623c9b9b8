// The user that an app's own middleware or guard leaves on its request.

type Fields = Record<string, unknown> | undefined

/** By the names that Passport's strategies, JWT payloads and MongoDB give it. */
export function idOf(user: unknown): string | number | undefined {
  // Every string has a method named `sub`.
  if (typeof user !== 'object' || user === null) return undefined
  const { id, sub, userId, _id } = user as NonNullable<Fields>
  const found = id ?? sub ?? userId ?? _id
  if (typeof found === 'number' || typeof found === 'string') return found === '' ? undefined : found
  // A bigint or an ObjectId.
  const text = found ? (found as object).toString?.() : undefined
  return text === '[object Object]' ? undefined : text
}

/** Looks where Express, Fastify, Nest, Koa, Hono, h3, SvelteKit and Astro apps keep it. */
export function hasAppUser(source: object | undefined): boolean {
  const request = source as Record<string, Fields> | undefined
  const holders = [
    request,
    request?.raw,
    request?.state,
    request?.var,
    request?.context,
    request?.locals,
  ] as Fields[]
  return holders.some((holder) => idOf(holder?.user) !== undefined)
}
