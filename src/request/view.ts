/** One request as the gate sees it, whether it came from a socket, a framework or a line of a log. */
export interface RequestView {
  /** In upper case. */
  readonly method: string
  /** The path and query exactly as they arrived. A log line may have none. */
  readonly target: string | undefined
  /** The socket's address, or the client that a log names. */
  readonly address: string | undefined
  /** Whether the connection itself used TLS. */
  readonly secure: boolean
  /** The framework's own request. Checks that share it charge each limit once and identify the user once. */
  readonly source?: object
  /** The parameters that the framework's router captured, for a handler's own limits and requirements. */
  readonly params?: Readonly<Record<string, string>>
  /** Takes the place of the policy's `basePath`, for a framework that knows its own. */
  readonly basePath?: string
  /** A framework's speculative fetch of a page, which is charged to a budget of its own. */
  readonly prefetch?: boolean
  /** The server's call to itself while it renders a page. It meets every guard, but no limit counts it. */
  readonly uncounted?: boolean
  /** Another decoded path that the framework may serve for the target. Rules that restrict match it too. */
  readonly otherPath?: string
  /** Whether a person is opening a page, where the Accept header does not tell. */
  readonly navigation?: boolean
  /** The host's object for the request, which has `waitUntil` if the host offers it. */
  readonly platform?: unknown
  /** `name` is in lower case. Repeated headers come joined. */
  header(name: string): string | undefined
  /**
   * The request for the policy's own functions, made only if one asks. `secure` gives the client's scheme to a request
   * that has to be built; a framework's own stays as it is.
   */
  request(secure?: boolean): Request
}

export class WebRequestView implements RequestView {
  readonly method: string
  readonly target: string
  readonly address: string | undefined
  readonly secure: boolean
  readonly source: object
  readonly #request: Request
  readonly #host: string

  constructor(request: Request, address: string | undefined, source: object = request) {
    const { url } = request
    const hostStart = url.indexOf('//') + 2
    const pathStart = url.indexOf('/', hostStart)
    const fragmentStart = url.indexOf('#')
    this.method = request.method.toUpperCase()
    this.target = url.slice(pathStart, fragmentStart < 0 ? undefined : fragmentStart)
    this.address = address
    this.secure = url.startsWith('https:')
    this.source = source
    this.#request = request
    this.#host = url.slice(hostStart, pathStart)
  }

  header(name: string): string | undefined {
    return this.#request.headers.get(name) ?? (name === 'host' ? this.#host : undefined)
  }

  request(): Request {
    return this.#request
  }
}

const HOST = /^(?:[\w.-]{1,253}|\[[\da-f:.]{2,45}\])(?::\d{1,5})?$/i

export function isHost(text: string): boolean {
  return HOST.test(text)
}

/** A host in the form in which hosts compare: lower case, without its port or a final dot. */
export function hostName(host: string): string {
  return host.toLowerCase().replace(/\.?(?::\d*)?$/, '')
}

/** Builds a web Request, without a body, for a view that did not come from one. It never throws. */
export function requestOfView(
  view: RequestView,
  headers: Iterable<readonly [string, string]>,
  secure = view.secure,
): Request {
  const host = view.header('host') ?? ''
  const scheme = secure ? 'https' : 'http'
  const origin =
    isHost(host) && URL.canParse(`http://${host}`) ? `${scheme}://${host}` : `${scheme}://localhost`
  const path = (view.target ?? '').replace(/^[a-z]+:\/\/[^/?]*/i, '')
  // The Request constructor refuses the three methods that a browser may not send.
  const method = /^(?!CONNECT$|TRAC[EK]$)[A-Z-]+$/.test(view.method) ? view.method : 'GET'
  const request = new Request(origin + (/^[/?]/.test(path) ? path : '/'), { method })
  for (const [name, value] of headers) {
    try {
      request.headers.append(name, value)
    } catch {
      // HTTP/2 pseudo-headers, and bytes that only a log can hold, have no place in Headers.
    }
  }
  return request
}

export function acceptsHtml(view: RequestView): boolean {
  return view.header('accept')?.includes('text/html') ?? false
}

export function isPreflight(view: RequestView): boolean {
  return (
    view.method === 'OPTIONS' &&
    view.header('origin') !== undefined &&
    view.header('access-control-request-method') !== undefined &&
    // A real preflight has no body, and one that had could carry an uncounted call.
    view.header('transfer-encoding') === undefined &&
    !Number(view.header('content-length'))
  )
}
