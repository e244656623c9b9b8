import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'

// For frameworks that show an app nothing of the socket. The process is an argument, since Next.js warns of any Node
// API that it can see by name in an edge bundle.

export interface ServerSocket extends Socket {
  server?: Server
  encrypted?: boolean
  _httpMessage?: ServerResponse | null
}

export interface NodeProcess extends Partial<Pick<NodeJS.Process, 'getBuiltinModule'>> {
  _getActiveHandles?(): ServerSocket[]
}

/** Shows `listener` each request to an HTTP/1 server of the process, before the app. */
export function onEachRequest(
  node: NodeProcess,
  listener: (request: IncomingMessage, response: ServerResponse) => void,
): void {
  const channels = node.getBuiltinModule?.('node:diagnostics_channel')
  channels?.subscribe('http.server.request.start', (message) => {
    const { request, response } = message as { request: IncomingMessage; response: ServerResponse }
    listener(request, response)
  })
}

/** A server may listen before it loads the app, which it then does because a request is waiting. */
export function responsesInProgress(node: NodeProcess): ServerResponse[] {
  try {
    return (node._getActiveHandles?.() ?? []).flatMap((each) => (each.server && each._httpMessage) || [])
  } catch {
    // An imitation of Node has the function, and throws.
    return []
  }
}

/** `vercel env pull` copies VERCEL to a developer's machine, but with no deployment's URL. */
export function isOnVercel(): boolean {
  return Boolean(process.env.VERCEL) && process.env.VERCEL_URL !== ''
}
