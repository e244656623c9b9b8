import type { RequestHandler } from '@sveltejs/kit'

export const GET: RequestHandler = async ({ fetch, url }) => {
  const inner = await fetch(url.searchParams.get('call') ?? '')
  return Response.json({ status: inner.status, body: url.searchParams.has('read') && (await inner.json()) })
}
