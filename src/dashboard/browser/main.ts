import type { Live } from '../live.ts'
import { byId, chosen, fill, inputOf, onSubmit } from './dom.ts'
import { ask, hasToken, keepToken, latestOnly, usesToken } from './server.ts'
import { loadAnalytics, setUpAnalytics } from './views/analytics.ts'
import { loadBans, setUpBans } from './views/bans.ts'
import { showClients } from './views/clients.ts'
import { showEvents } from './views/events.ts'
import { setUpExplain } from './views/explain.ts'
import { showLimits } from './views/limits.ts'
import { showTraffic } from './views/traffic.ts'
import { loadUsage, setUpUsage } from './views/usage.ts'

interface View {
  /** Called with every poll while the view is open. */
  show?(live: Live): void
  /** Called when it opens, for what is too costly to poll. */
  load?(): unknown
}

const POLL_MS = 2000
const VIEWS = new Map<string, View>([
  ['traffic', { show: showTraffic }],
  ['limits', { show: showLimits }],
  ['usage', { load: loadUsage }],
  ['clients', { show: showClients, load: loadBans }],
  ['events', { show: showEvents }],
  ['explain', {}],
  ['analytics', { load: loadAnalytics }],
])

const pollLatest = latestOnly()
let view: View = {}
let live: Live | undefined
let paused = false
let timer: ReturnType<typeof setTimeout> | undefined

const askLive = (): Promise<Live> => ask('live', { query: { range: chosen('range') } })

function showLive(): void {
  if (live) view.show?.(live)
}

async function poll(): Promise<void> {
  if (byId('app').hidden || !view.show) return
  await pollLatest(
    askLive(),
    (answer) => {
      live = answer
      fill('trouble')
      showLive()
    },
    ({ message }) => {
      const text = `${message} The figures here are not current.`
      // A screen reader reads an alert out each time that it is written.
      if (byId('trouble').textContent !== text) fill('trouble', text)
    },
  )
  pollLater()
}

function pollLater(): void {
  clearTimeout(timer)
  timer = setTimeout(() => (paused || document.hidden ? pollLater() : poll()), POLL_MS)
}

function openView(): void {
  const name = VIEWS.has(location.hash.slice(1)) ? location.hash.slice(1) : 'traffic'
  view = VIEWS.get(name) as View
  for (const part of document.querySelectorAll<HTMLElement>('[data-views]')) {
    part.hidden = !part.dataset.views?.split(' ').includes(name)
  }
  for (const link of document.querySelectorAll<HTMLAnchorElement>('nav a')) {
    link.ariaCurrent = link.hash === `#${name}` ? 'page' : null
    if (link.hash === `#${name}`) fill('title', link.text)
  }
  document.title = `${byId('title').textContent} · headgate`
  byId('pause').hidden = !view.show
  fill('trouble')
  showLive()
  view.load?.()
  if (!paused || !live) void poll()
  else pollLater()
}

function showApp(isShown: boolean): void {
  byId('app').hidden = !isShown
  byId('sign-in').hidden = isShown
  if (isShown) openView()
  else inputOf('sign-in-form', 'token').focus()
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
    live = await askLive()
  } catch (error) {
    return askForToken((error as Error).message)
  }
  byId<HTMLFormElement>('sign-in-form').reset()
  showApp(true)
}

/** A link may carry the token in its fragment, which browsers send to no server. */
function arrive(): void {
  const linked = usesToken && new URLSearchParams(location.hash.slice(1)).get('token')
  if (linked) {
    history.replaceState(null, '', location.pathname)
    void signIn(linked)
  } else showApp(!usesToken || hasToken())
}

addEventListener('hashchange', arrive)
addEventListener('unauthorized', (event) => usesToken && askForToken((event as CustomEvent<string>).detail))
onSubmit('sign-in-form', ({ token }) => signIn(token))
byId('range').addEventListener('change', poll)
byId('topic').addEventListener('change', showLive)
byId('pause').addEventListener('click', () => {
  paused = !paused
  fill('pause', paused ? 'Resume' : 'Pause')
})
byId('sign-out').hidden = !usesToken
byId('sign-out').addEventListener('click', () => {
  keepToken(undefined)
  location.reload()
})
setUpBans()
setUpUsage()
setUpExplain()
setUpAnalytics()
arrive()
