import type { Session } from '../../operator/types.ts'
import type { Top } from '../fleet-types.ts'
import type { Live } from '../live.ts'
import { closeChange, setUpChanges } from './changes/dialog.ts'
import { startCountdowns } from './countdown.ts'
import { byId, chosen, fill, inputOf, onSubmit } from './dom.ts'
import { readHash } from './links.ts'
import { showFleetNotices, showSessionNotices, showTrouble } from './notices.ts'
import { watchPointer } from './pointer.ts'
import { ask, hasToken, keepName, keepToken, latestOnly, usesToken } from './server.ts'
import { askSession, keepSession } from './session.ts'
import { loadAnalytics, refreshAnalytics, setUpAnalytics } from './views/analytics.ts'
import { loadAudit } from './views/audit.ts'
import { loadBans, setUpBans } from './views/bans.ts'
import { loadClient, setUpClient } from './views/client.ts'
import { askTop, showTop } from './views/clients.ts'
import { showEvents } from './views/events.ts'
import { setUpExplain } from './views/explain.ts'
import { loadRoute, showLimits } from './views/limits.ts'
import { setUpMaintenance, showMaintenance } from './views/maintenance.ts'
import { loadOverrides, setUpOverrides } from './views/overrides.ts'
import { showServers } from './views/servers.ts'
import { showTraffic } from './views/traffic.ts'
import { loadUsage, setUpUsage } from './views/usage.ts'

interface View {
  readonly title: string
  /** The view whose link in the navigation stands for this one too. */
  readonly under?: string
  /** Called with every poll while the view is open. */
  show?(live: Live): void
  /** The same, for a view of the top lists. */
  showTop?(top: Top): void
  /** Called when it opens and after a change, for what is too costly to poll. */
  load?(subject: string): unknown
}

const POLL_MS = 2000
const VIEWS = new Map<string, View>([
  ['traffic', { title: 'Traffic', show: showTraffic }],
  ['servers', { title: 'Servers', under: 'traffic', show: showServers }],
  ['limits', { title: 'Limits', show: showLimits, load: (route) => loadRoute(route, showLive) }],
  ['usage', { title: 'Usage', load: loadUsage }],
  ['clients', { title: 'Clients', showTop }],
  ['client', { title: 'Client', under: 'clients', load: loadClient }],
  ['bans', { title: 'Bans', load: loadBans }],
  ['overrides', { title: 'Overrides', under: 'bans', load: loadOverrides }],
  ['maintenance', { title: 'Maintenance', under: 'bans' }],
  ['audit', { title: 'Audit log', under: 'bans', load: loadAudit }],
  ['events', { title: 'Events', show: showEvents }],
  ['explain', { title: 'Explain' }],
  ['analytics', { title: 'Analytics', show: refreshAnalytics, load: loadAnalytics }],
])

const liveLatest = latestOnly()
const sessionLatest = latestOnly()
let view: View | undefined
let live: Live | undefined
let paused = false
let timer: ReturnType<typeof setTimeout> | undefined

function showLive(): void {
  if (live) view?.show?.(live)
}

function showSession(session: Session): void {
  keepSession(session)
  showSessionNotices(session)
  showMaintenance(session)
}

/** A pause holds the figures still, but no warning. */
async function poll(isAskedFor = true): Promise<void> {
  if (byId('app').hidden) return
  const isFrozen = paused && !isAskedFor
  const asked = Promise.all([
    ask<Live>('live', { query: { range: chosen('range') } }),
    view?.showTop && !isFrozen ? askTop() : undefined,
  ])
  await Promise.all([
    liveLatest(
      asked,
      ([answer, top]) => {
        showTrouble()
        showFleetNotices(answer)
        if (isFrozen) return
        live = answer
        showLive()
        if (top) view?.showTop?.(top)
      },
      ({ message }) => showTrouble(`${message} The figures here are not current.`),
    ),
    // What stops this answer stops the other too, which reports it.
    sessionLatest(askSession(), showSession, () => {}),
  ])
  pollLater()
}

function pollLater(): void {
  clearTimeout(timer)
  timer = setTimeout(() => (document.hidden ? pollLater() : poll(false)), POLL_MS)
}

function openView(): void {
  const [wanted, subject] = readHash()
  const name = VIEWS.has(wanted) ? wanted : 'traffic'
  const isFirst = view === undefined
  view = VIEWS.get(name) as View
  closeChange()
  for (const part of document.querySelectorAll<HTMLElement>('[data-views]')) {
    part.hidden = !part.dataset.views?.split(' ').includes(name)
  }
  for (const link of document.querySelectorAll<HTMLAnchorElement>('nav a')) {
    const isParent = link.hash === `#${view.under}` && link.closest('header')
    link.ariaCurrent = link.hash === `#${name}` ? 'page' : isParent ? 'true' : null
  }
  fill('title', view.title)
  document.title = `${view.title} · headgate`
  // The link that led here may have gone with its view.
  if (!isFirst && !document.activeElement?.closest('nav')?.checkVisibility()) byId('title').focus()
  view.load?.(subject)
  showLive()
  void poll(!live || view.showTop !== undefined)
}

function showApp(isShown: boolean): void {
  byId('app').hidden = !isShown
  byId('sign-in').hidden = isShown
  if (isShown) return openView()
  closeChange()
  inputOf('sign-in-form', 'token').focus()
}

function askForToken(why?: string): void {
  keepToken(undefined)
  fill('sign-in-outcome', why)
  showApp(false)
}

async function signIn(token: string): Promise<void> {
  // A header can hold nothing else.
  if (!/^[ -~]+$/.test(token)) return askForToken('That is not the admin token.')
  keepToken(token)
  try {
    showSession(await askSession())
  } catch (error) {
    return askForToken((error as Error).message)
  }
  byId<HTMLFormElement>('sign-in-form').reset()
  showApp(true)
}

/** A link may carry the token in its fragment, which browsers send to no server. */
async function arrive(): Promise<void> {
  const linked = usesToken && new URLSearchParams(location.hash.slice(1)).get('token')
  if (linked) {
    history.replaceState(null, '', location.pathname)
    return signIn(linked)
  }
  const mayEnter = (): boolean => !usesToken || hasToken()
  // The views need the session, and a token that has since been replaced must count as only one wrong try.
  if (!view && mayEnter()) await sessionLatest(askSession(), showSession, () => {})
  showApp(mayEnter())
}

addEventListener('hashchange', arrive)
addEventListener('unauthorized', (event) => usesToken && askForToken((event as CustomEvent<string>).detail))
addEventListener('changed', () => {
  if (byId('app').hidden) return
  view?.load?.(readHash()[1])
  void poll()
})
onSubmit('sign-in-form', ({ token }) => signIn(token))
for (const id of ['range', 'order']) byId(id).addEventListener('change', () => poll())
byId('topic').addEventListener('change', showLive)
byId('pause').addEventListener('click', () => {
  paused = !paused
  fill('pause', paused ? 'Resume' : 'Pause')
})
byId('sign-out').hidden = !usesToken
byId('sign-out').addEventListener('click', () => {
  keepToken(undefined)
  keepName('')
  location.reload()
})
watchPointer()
startCountdowns()
setUpChanges()
setUpClient()
setUpBans()
setUpOverrides()
setUpMaintenance()
setUpUsage()
setUpExplain()
setUpAnalytics()
void arrive()
