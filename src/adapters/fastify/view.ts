import type { FastifyRequest } from 'fastify'
import { routedPath } from '../common/routed-path.ts'
import { NodeRequestView } from '../node/view.ts'

export class FastifyView extends NodeRequestView {
  readonly otherPath: string | undefined

  /** `target` is what the client asked for. A rewrite, or the `rewriteUrl` option, may have routed another path. */
  constructor(request: FastifyRequest, target: string) {
    super(request.raw, request, target)
    const { url = '/' } = request.raw
    this.otherPath = url === target ? undefined : routedPath(url)
  }
}
