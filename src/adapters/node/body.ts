// A Node request's stream can be read only once, and that is the app's to do. A function that reads the body of
// its web Request gets what the app's parser has made of it.

import type { IncomingMessage } from 'node:http'
import { HeadgateError } from '../../base/errors.ts'

interface Holder {
  readonly body?: unknown
  readonly req?: unknown
  readonly request?: { readonly body?: unknown }
}

const FIX = [
  'Apply this limit or requirement after a body parser that takes its content type.',
  "Express: app.post(path, express.json(), headgate(gate, { limit: 'NAME' }), handler). Koa: the same, with its parser.",
  "Fastify: preHandler: guard(gate, { limit: 'NAME' }). h3: call readBody(raw). The proxy reads no body.",
].join(' ')

const declaresBody = ({ headers, httpVersionMajor }: IncomingMessage): boolean =>
  headers['content-length'] === undefined
    ? headers['transfer-encoding'] !== undefined || httpVersionMajor > 1
    : Number(headers['content-length']) > 0

function parsedBody(incoming: IncomingMessage, source: Holder): unknown {
  // On Koa's context, `body` is the response's.
  const { body } = source.req === incoming && source.request ? source.request : source
  if (!declaresBody(incoming)) return body ?? ''
  // Express 4 and Koa put an empty object there for a body that no parser has read.
  const isUnread = incoming.readableDidRead === false && JSON.stringify(body) === '{}'
  if (body !== undefined && !isUnread) return body
  throw new HeadgateError(
    'BODY_NOT_PARSED',
    `A function of the policy read a body that has not been parsed. ${FIX}`,
  )
}

function fieldsOf(value: unknown, name: string): [string, string][] {
  if (typeof value !== 'object' || value === null) return [[name, String(value)]]
  return Object.entries(value).flatMap(([key, item]) =>
    fieldsOf(item, !name ? key : Array.isArray(value) && typeof item !== 'object' ? name : `${name}[${key}]`),
  )
}

/** Text and bytes stay as they are. Anything else is written out again, as a form or as JSON. */
function contentOf(body: unknown, type: string, asForm: boolean): Response {
  if (typeof body === 'string' || body instanceof Uint8Array)
    return new Response(body as BodyInit, { headers: { 'content-type': type } })
  return asForm ? new Response(new URLSearchParams(fieldsOf(body, ''))) : Response.json(body)
}

/** Each read starts afresh, so several functions may read the body. Until one does, it costs nothing. */
export function withParsedBody(request: Request, incoming: IncomingMessage, source: object): Request {
  async function content(asForm?: boolean): Promise<Response> {
    const type = request.headers.get('content-type') ?? ''
    return contentOf(parsedBody(incoming, source), type, asForm ?? /urlencoded|multipart/i.test(type))
  }
  return Object.assign(request, {
    json: async () => (await content(false)).json(),
    formData: async () => (await content(true)).formData(),
    text: async () => (await content()).text(),
    blob: async () => (await content()).blob(),
    arrayBuffer: async () => (await content()).arrayBuffer(),
    bytes: async () => new Uint8Array(await (await content()).arrayBuffer()),
    clone: () => withParsedBody(new Request(request), incoming, source),
  })
}
