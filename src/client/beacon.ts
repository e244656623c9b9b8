export const BEACON_PATH = '/_headgate/beacon'

/** The endpoints of the components that are mounted. The latest gets the page views. */
const endpoints: string[] = []
let lastPath: string | undefined
let isListening = false
let wasPrerendered = false

const isPrerendering = (): boolean => (document as { prerendering?: boolean }).prerendering === true

/** A change of only the query or the fragment is the same page. Neither leaves the browser. */
function report(): void {
  const endpoint = endpoints.at(-1)
  const path = location.pathname
  wasPrerendered ||= isPrerendering()
  if (endpoint === undefined || path === lastPath || isPrerendering()) return
  // The gate took a prerendered page for a prefetch, so it is still to be counted.
  const arrival = lastPath === undefined && {
    referrer: document.referrer.split('/', 3).join('/'),
    first: !wasPrerendered,
  }
  lastPath = path
  const body = JSON.stringify({ path, ...arrival })
  try {
    if (!navigator.sendBeacon?.(endpoint, body))
      fetch(endpoint, { method: 'POST', body, keepalive: true }).catch(() => {})
  } catch {
    // A blocked beacon must not break the router that called.
  }
}

/** Never undone, since a router may have wrapped the same methods since. */
function listen(): void {
  isListening = true
  for (const name of ['pushState', 'replaceState'] as const) {
    const original = history[name]
    history[name] = function (this: History, ...args): void {
      original.apply(this, args)
      report()
    }
  }
  addEventListener('popstate', report)
  document.addEventListener('prerenderingchange', report)
  addEventListener('pageshow', ({ persisted }) => {
    // A page that comes back from the back-forward cache makes no request.
    if (!persisted) return
    lastPath = ''
    report()
  })
}

/** Reports this page and each that the app navigates to, whatever its router. Returns a function that stops that. */
export function trackPageViews(endpoint: string = BEACON_PATH): () => void {
  if (!isListening) listen()
  endpoints.push(endpoint)
  report()
  return () => void endpoints.splice(endpoints.lastIndexOf(endpoint), 1)
}
