import type { IncomingMessage, ServerResponse } from 'node:http'
import { routedPath } from '../common/routed-path.ts'
import { NodeRequestView } from '../node/view.ts'

/** What the gate uses of Koa's `ctx`. */
export interface KoaContext {
  req: IncomingMessage
  res: ServerResponse
  originalUrl: string
  url: string
  status: number
  body: unknown
  respond?: boolean | undefined
}

/** Where the gate has last sent each request. */
export const rewrites: WeakMap<KoaContext, string> = new WeakMap()

const pathIn = (url: string): string => url.split('?', 1)[0]

/**
 * What koa-mount has cut from the path, or nothing where other middleware has rewritten it. Its own `mountPath` holds
 * only the innermost prefix, and stays set after the request has left the mount.
 */
export function mountOf(ctx: KoaContext): string | undefined {
  const sent = rewrites.get(ctx) ?? ctx.originalUrl
  if (ctx.url === sent) return ''
  const [whole, rest] = [pathIn(sent), pathIn(ctx.url)]
  if (whole === rest) return ''
  const { mountPath } = ctx as { mountPath?: string }
  const cut = whole.endsWith(rest) ? whole.slice(0, -rest.length) : rest === '/' ? whole : undefined
  return mountPath && cut?.endsWith(mountPath) ? cut : undefined
}

/** It reads the socket and the headers as they came, so `app.proxy` has no effect on it. */
export class KoaView extends NodeRequestView {
  readonly otherPath: string | undefined

  constructor(ctx: KoaContext) {
    super(ctx.req, ctx, ctx.originalUrl)
    this.otherPath = mountOf(ctx) === undefined ? routedPath(ctx.url) : undefined
  }
}
