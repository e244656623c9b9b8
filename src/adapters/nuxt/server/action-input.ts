import { readBody } from '../../../actions/body.ts'
import { badInput } from '../../../actions/input.ts'
import { INPUT_PARAMETER } from '../../../client/action-http.ts'
import type { NitroEvent } from './nitro.ts'

/** Where h3 keeps a body that middleware has read. */
const RAW_BODY = Symbol.for('h3RawBody')

/** JSON in one parameter, as the hooks send it, or else the fields of a form. */
function readQuery(event: NitroEvent): unknown {
  const query = new URLSearchParams(/\?(.*)/s.exec(event.node.req.url ?? '')?.[1])
  const json = query.get(INPUT_PARAMETER)
  if (json === null) return query.size > 0 ? query : undefined
  try {
    return JSON.parse(json)
  } catch {
    throw badInput(`The ${INPUT_PARAMETER} parameter is not valid JSON.`)
  }
}

/** A body that is not in the socket: one that the preset or middleware has read, or an in-process call's. */
async function bodyAtHand(event: NitroEvent): Promise<Response | undefined> {
  const request = event.node.req as { [RAW_BODY]?: unknown; rawBody?: unknown; body?: unknown }
  const body = await (event._requestBody ?? request[RAW_BODY] ?? request.rawBody ?? request.body)
  if (body === undefined) return undefined
  return body?.constructor === Object ? Response.json(body) : new Response(body as BodyInit | null)
}

export async function readInput(event: NitroEvent, maxBytes: number): Promise<unknown> {
  if (event.method === 'GET' || event.method === 'HEAD') return readQuery(event)
  const { req } = event.node
  const atHand = await bodyAtHand(event)
  const header = (name: string): string | undefined =>
    (req.headers[name] as string | undefined) ?? atHand?.headers.get(name) ?? undefined
  if (atHand) return readBody(header, atHand.body, maxBytes)
  try {
    // Destroying the stream would close the socket before the client has its 413.
    return await readBody(header, req.iterator({ destroyOnReturn: false }), maxBytes)
  } catch (error) {
    throw req.errored ? badInput('The body ended early.') : error
  } finally {
    req.resume()
  }
}
