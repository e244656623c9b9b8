import type { RequestContext } from '../../../core/context.ts'
import type { RequestView } from '../../../request/view.ts'
import { botOf } from '../../bots/identify.ts'

declare module '../../../request/view.ts' {
  interface RequestView {
    /** It comes from a log, which may have kept no Accept header. */
    readonly isLogged?: boolean
  }
}

/** Programs read these, whatever their headers say. */
const FOR_PROGRAMS =
  /\/\.well-known\/|\/(?:(?:robots|ads|llms)\.txt|sitemap[\w.-]*\.xml(?:\.gz)?|(?:feed|rss2?|atom)(?:\.\w+)?|index\.xml)\/?$|\.(?:rss|atom|ics)$/i
const ASSET =
  /\.(?:css|[cm]?js|map|json|xml|txt|csv|wasm|webmanifest|ico|png|jpe?g|gif|svg|webp|avif|woff2?|[ot]tf|eot|mp[34]|webm|ogg|pdf|zip|gz)$/i
const FEED_TYPE = /(?:rss|atom|rdf)\+xml|feed\+json/
const PAGE_DESTINATIONS = ['document', 'iframe', 'frame']
/** Libraries that fetch HTML and put it into the open page, where no script of its own would run. */
const SCRIPT_MARKS = ['rsc', 'x-nextjs-data', 'hx-request', 'x-turbo-request-id', 'x-inertia', 'x-pjax']

function acceptsPage(view: RequestView): boolean {
  const accept = view.header('accept')
  if (accept !== undefined) return accept.includes('text/html') && !FEED_TYPE.test(accept)
  return view.isLogged === true && (view.header('user-agent')?.startsWith('Mozilla/') ?? true)
}

/** Whether a browser is opening a page. The page ends in a reload, so only a GET loses nothing by it. */
export function canUsePage({ view, target }: RequestContext): boolean {
  // Only a framework's router or action sets `navigation`.
  if (view.method !== 'GET' || !target || view.prefetch || view.navigation !== undefined) return false
  if (!acceptsPage(view) || FOR_PROGRAMS.test(target.path)) return false
  if (/prefetch/.test(view.header('sec-purpose') ?? view.header('purpose') ?? '')) return false
  // Browsers send these over HTTPS only. A service worker passes a navigation on with an empty destination.
  const destination = view.header('sec-fetch-dest')
  if (destination === 'empty') return view.header('sec-fetch-mode') === 'navigate'
  if (destination !== undefined) return PAGE_DESTINATIONS.includes(destination)
  if (ASSET.test(target.path) || view.header('x-requested-with') === 'XMLHttpRequest') return false
  return SCRIPT_MARKS.every((name) => view.header(name) === undefined)
}

/** A verified bot, or one that may yet prove to be, gets the usual refusal, which it takes as a request to slow down. */
export function mayBeVerifiedBot(context: RequestContext): boolean {
  const sighting = context.policy.botCatalog.verifies ? botOf(context) : undefined
  return sighting?.bot.isVerifiable === true && sighting.verification !== 'impostor'
}
