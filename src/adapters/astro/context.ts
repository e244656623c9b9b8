import type { RequestContext } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import { replyAsResponse } from '../../core/lifecycle/fetch.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { joinPath } from '../../request/path.ts'
import { STATUS_TITLES } from '../../request/problem.ts'
import type { CallRefusal } from '../common/call-refusal.ts'
import { paramsOf } from '../common/params.ts'
import { routedPath } from '../common/routed-path.ts'
import { withSlashOf } from '../common/trailing-slash.ts'
import { answerCall } from '../hooks/answers.ts'
import type { Pass } from '../hooks/drive.ts'
import { fillBrackets, otherPathOf } from '../hooks/routes.ts'

/** The part of Astro's middleware context that the gate uses. */
export interface AstroContext {
  readonly request: Request
  readonly url: URL
  readonly params: Readonly<Record<string, string | undefined>>
  readonly locals: object
  readonly routePattern: string
  readonly isPrerendered: boolean
  readonly clientAddress: string
  rewrite(target: string): Promise<Response>
}

const isAction = ({ routePattern }: AstroContext): boolean => routePattern === '/_actions/[...path]'
const isIsland = ({ routePattern }: AstroContext): boolean => routePattern === '/_server-islands/[name]'

/** Astro finds an action or an island under many spellings of its name. The rules see one. */
function pathOf(policy: CompiledPolicy, folder: string, name: string): string {
  const decoded = routedPath(name.replace(/\/$/, ''))
  return withSlashOf(policy, joinPath([...policy.mount.base, folder, encodeURIComponent(decoded)]))
}

/** An action's `orThrow` runs the same handler, and a URL can name it too. */
const actionPathOf = (policy: CompiledPolicy, name: string): string =>
  pathOf(policy, '_actions', name).replace(/\.orThrow(?=\/?$)/, '')

/** Astro cuts its base from a path by length alone, so the path that it routes may be another than the URL's. */
function chosenPath(
  engine: Engine,
  { routePattern, params }: AstroContext,
  pathname: string,
): string | undefined {
  // Edge middleware is told no route, and an error page stands in for any.
  if (['', '/404', '/500'].includes(routePattern)) return undefined
  return otherPathOf(engine, pathname, fillBrackets(routePattern, params))
}

/** The client says which page it is on, so that page's rules may restrict a call but never exempt it. */
function referringPath({ headers }: Request): string | undefined {
  const referer = headers.get('referer') ?? ''
  return URL.canParse(referer) ? routedPath(new URL(referer).pathname) : undefined
}

export function viewOf(engine: Engine, context: AstroContext): Pass['view'] {
  const { policy } = engine
  const { request, url, params, locals } = context
  const { pathname, search } = new URL(request.url)
  const { cfContext, runtime } = locals as { cfContext?: unknown; runtime?: { ctx?: unknown } }
  const common = { params: paramsOf(params), platform: cfContext ?? runtime?.ctx }
  if (!isAction(context) && !isIsland(context))
    return { ...common, target: pathname + search, otherPath: chosenPath(engine, context, pathname) }
  const path = isAction(context)
    ? actionPathOf(policy, url.pathname.replace(/^.*\/_actions\//, ''))
    : pathOf(policy, '_server-islands', params.name ?? '')
  return { ...common, target: path + search, otherPath: referringPath(request), navigation: false }
}

/** A form names its action in the query, which any page heeds. */
export function formActionOf(policy: CompiledPolicy, context: AstroContext): string | undefined {
  const name =
    context.request.method === 'POST' && !isAction(context) && context.url.searchParams.get('_action')
  return name ? actionPathOf(policy, name) : undefined
}

/** Astro's codes are the statuses' names. */
function actionError({ status, message }: CallRefusal): object {
  const code = (STATUS_TITLES[status] ?? 'Forbidden').toUpperCase().replaceAll(' ', '_')
  return { type: 'AstroActionError', code, status, message }
}

export function answerContext(context: AstroContext, checked: RequestContext): Response {
  if (isAction(context)) return answerCall(checked, actionError)
  return isIsland(context) ? answerCall(checked, ({ message }) => message) : replyAsResponse(checked)
}
