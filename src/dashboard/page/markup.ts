// The page's fixed parts. The script fills the elements that have an id, and never by way of HTML.

import { DIALOG } from './dialog.ts'
import { card, LOGO, region, segments, TEXT_INPUT } from './parts.ts'
import { ANALYTICS, ANALYTICS_PERIODS } from './views/analytics.ts'
import { CLIENT } from './views/client.ts'
import { CLIENTS } from './views/clients.ts'
import { AUDIT, BANS, MAINTENANCE, OVERRIDES } from './views/controls.ts'
import { EXPLAIN } from './views/explain.ts'
import { LIMITS } from './views/limits.ts'
import { TRAFFIC } from './views/traffic.ts'
import { USAGE } from './views/usage.ts'

const VIEWS = Object.entries({
  traffic: TRAFFIC,
  servers: card('Every server that shares the store', region('server-list'), 'wide stacked'),
  limits: LIMITS,
  usage: USAGE,
  clients: CLIENTS,
  client: CLIENT,
  bans: BANS,
  overrides: OVERRIDES,
  maintenance: MAINTENANCE,
  audit: AUDIT,
  events: card('Latest first, with repeats counted', region('event-list'), 'wide'),
  explain: EXPLAIN,
  analytics: ANALYTICS,
})

const links = (labels: Record<string, string>): string =>
  Object.entries(labels)
    .map(([view, label]) => `<a href="#${view}">${label}</a>`)
    .join('')

const TABS = links({
  traffic: 'Traffic',
  limits: 'Limits',
  usage: 'Usage',
  clients: 'Clients',
  bans: 'Controls',
  events: 'Events',
  explain: 'Explain',
  analytics: 'Analytics',
})
const CONTROLS = links({
  bans: 'Bans',
  overrides: 'Overrides',
  maintenance: 'Maintenance',
  audit: 'Audit log',
})

export const MARKUP = `<noscript>The dashboard needs JavaScript.</noscript>
<main id="sign-in" hidden><section>
${LOGO}<h1>Sign in</h1>
<p class="soft">The token is the server's <code>HEADGATE_ADMIN_TOKEN</code>. This tab keeps it until it closes.</p>
<form id="sign-in-form">
<label class="line">Admin token<input name="token" type="password" autocomplete="current-password" required></label>
<button class="primary grow">Sign in</button>
</form>
<p id="sign-in-outcome" class="outcome alarm" role="alert"></p>
</section></main>
<div id="app" hidden>
<header>${LOGO}
<nav aria-label="Views">${TABS}</nav>
<form id="search" role="search" aria-label="Clients"><input name="client" type="search" aria-label="Find a client" placeholder="Address, user or key" aria-describedby="search-problem" ${TEXT_INPUT}></form>
<div class="tools"><button id="sign-out" class="quiet">Sign out</button></div>
</header>
<main>
<p id="search-problem" class="banner wide" role="alert"></p>
<div id="closed" class="banner heading wide" hidden>
<p><span id="closed-text" role="status"></span> <span id="closed-until"></span> <small id="closed-why"></small></p>
<button id="closed-end" class="change" aria-haspopup="dialog">Turn off…</button>
</div>
<div class="heading wide"><div class="title"><h1 id="title" tabindex="-1"></h1>
<span id="read-only" class="pill warn" hidden>Read-only access</span>
<p id="coverage" class="soft" data-views="traffic servers limits clients events"></p></div>
<button id="pause" class="quiet" data-views="traffic servers limits clients events analytics">Pause</button>
<nav class="segments" aria-label="Controls" data-views="bans overrides maintenance audit">${CONTROLS}</nav>
<div class="tools" data-views="clients">${segments('order', 'Order', [
  ['requests', 'Busiest'],
  ['refused', 'Most refused'],
])}</div>
<div class="tools" data-views="traffic servers limits clients">${segments('range', 'Period', [
  ['2m', '2 min'],
  ['1h', '1 hour'],
  ['24h', '24 hours'],
])}</div>
<div class="tools" data-views="events">${segments('topic', 'Kind of event', [
  ['', 'All'],
  ['refusals', 'Refusals'],
  ['slowed', 'Slowed'],
  ['bans', 'Bans'],
  ['changes', 'Changes'],
  ['thresholds', 'Thresholds'],
  ['estimates', 'Estimates'],
  ['security', 'Sign-in'],
  ['health', 'Health'],
])}</div>
<div class="tools" data-views="usage"><select id="usage-limit" aria-label="Limit" hidden></select></div>
<div class="tools" data-views="analytics">${ANALYTICS_PERIODS}</div>
</div>
<p id="trouble" class="banner wide" role="alert"></p>
<div id="controls-problems" class="banner wide" role="alert"></div>
<div id="warnings" class="banner caution wide" role="status"></div>
${VIEWS.map(([id, content]) => `<div class="cards wide" data-views="${id}">${content}</div>`).join('\n')}
</main>
${DIALOG}
</div>`
