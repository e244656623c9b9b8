import type { RequestContext } from '../../../core/context.ts'
import type { Engine } from '../../../core/engine.ts'
import { splitPath } from '../../../request/path.ts'
import { DriverV1, dispatchAgain } from '../../h3/v1.ts'
import type { NitroApp, NitroEvent, Preset, RenderedHtml, Site } from './nitro.ts'
import { currentScope, type RequestScope, scopeOf, trackScopes } from './request-scope.ts'
import type { NuxtView } from './view.ts'

const ADDRESS_FIX =
  "Set trustProxy to your platform, such as 'cloudflare', or to the number of proxies in front."

const PLAIN_FILE = /^[\w@~-][\w@~.-]*(?:\/[\w@~-][\w@~.-]*)*(?:\?|$)/

/** A page is no use without its scripts, and they are the same for everyone. */
function isBuildAsset({ view: { method, target = '' } }: RequestScope, { assets }: Site): boolean {
  if (assets === undefined || (method !== 'GET' && method !== 'HEAD')) return false
  return target.startsWith(assets) && PLAIN_FILE.test(target.slice(assets.length))
}

/** Nuxt draws an error page by calling itself, for a request that the gate has already decided. */
function isErrorPage({ parent, view }: RequestScope, { base }: Site): boolean {
  return parent !== undefined && view.reading?.path === `${base}/__nuxt_error`
}

/** Marks the scripts that Nuxt and `useHead` write, but none in the page's own markup, where one may be injected. */
function addNonce(html: RenderedHtml, nonce: string): void {
  // A whole element is matched, so that text inside a script or a title is never taken for a tag.
  const elements = /<(script|style|title|noscript)\b.*?<\/\1>|<[a-z](?:"[^"]*"|[^">])*>/gs
  const mark = (element: string): string =>
    element.replace(/^<(?:script|link(?= rel="modulepreload"))/, (start) => `${start} nonce="${nonce}"`)
  for (const part of ['head', 'bodyPrepend', 'bodyAppend'] as const) {
    html[part] = html[part].map((text) => text.replace(elements, mark))
  }
}

export function siteOf(app: { baseURL: string; buildAssetsDir: string }, preset: Preset, dev: boolean): Site {
  const prefixOf = (path: string): string =>
    splitPath(path)
      .filter((segment) => segment !== '.')
      .map((segment) => `/${segment}`)
      .join('')
  const base = prefixOf(app.baseURL)
  const assets = prefixOf(app.buildAssetsDir)
  // Files that are built into the root cannot be told from routes.
  return { ...preset, dev, base, assets: preset.servesAssets && assets ? `${base}${assets}/` : undefined }
}

/** Puts the gate before everything else that Nitro runs: route rules, public files and middleware. */
export function install(nitro: NitroApp, engine: Engine, site: Site): void {
  async function run(event: NitroEvent, view: NuxtView, context: RequestContext): Promise<void> {
    const { req, res } = event.node
    if (!view.reading) {
      res.statusCode = 400
      res.end('The island of a page takes a GET with one url parameter.')
      return
    }
    // An island's URL holds a hash of its page, and so cannot be moved to another.
    if (context.rewritten === undefined || view.reading.kind?.endsWith('island')) return
    const { suffix } = view.reading
    const target = suffix ? context.rewritten.replace(/\/?(?=\?|$)/, suffix) : context.rewritten
    // Nitro caches responses by the first, and has worked out the second for the old path.
    req.originalUrl = target
    Object.assign(event.context, { _nitro: undefined })
    await dispatchAgain(nitro.h3App, event, target)
  }

  function handler(event: NitroEvent): unknown {
    const scope = scopeOf(event)
    if (scope.checked || isBuildAsset(scope, site) || isErrorPage(scope, site)) return undefined
    scope.checked = true
    // Under trustProxy, a request with no address may be a task's own call, which some presets cannot tell apart.
    const addressFix = engine.policy.trust ? undefined : ADDRESS_FIX
    return new DriverV1(event, addressFix, (context) => run(event, scope.view, context)).drive(
      engine,
      scope.view,
    )
  }

  trackScopes(nitro, engine, site)
  nitro.h3App.stack.unshift({ route: '/', handler })
  nitro.hooks.hook('render:html', (html) => {
    let scope = currentScope()
    while (scope?.parent && isErrorPage(scope, site)) scope = scope.parent
    const nonce = scope && engine.stateOf(scope.view.source).nonce
    if (nonce) addNonce(html, nonce)
  })
  nitro.hooks.hook('close', () => engine.close())
}
