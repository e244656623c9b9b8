// The page's fixed parts. The script fills the elements that have an id, and never by way of HTML.

import { card, LOGO, region, segments } from './parts.ts'
import { ANALYTICS } from './views/analytics.ts'
import { CLIENTS } from './views/clients.ts'
import { EXPLAIN } from './views/explain.ts'
import { LIMITS } from './views/limits.ts'
import { TRAFFIC } from './views/traffic.ts'
import { USAGE } from './views/usage.ts'

const VIEWS = [
  ['traffic', 'Traffic', TRAFFIC],
  ['limits', 'Limits', LIMITS],
  ['usage', 'Usage', USAGE],
  ['clients', 'Clients', CLIENTS],
  ['events', 'Events', card('Latest first, with repeats counted', region('event-list'), 'wide')],
  ['explain', 'Explain', EXPLAIN],
  ['analytics', 'Analytics', ANALYTICS],
]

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
<nav aria-label="Views">${VIEWS.map(([id, label]) => `<a href="#${id}">${label}</a>`).join('')}</nav>
<div class="tools"><button id="pause" class="quiet">Pause</button><button id="sign-out" class="quiet">Sign out</button></div>
</header>
<main>
<div class="heading wide"><h1 id="title"></h1>
<div class="tools" data-views="traffic limits clients">${segments('range', 'Period', [
  ['2m', '2 min'],
  ['1h', '1 hour'],
  ['24h', '24 hours'],
])}</div>
<div class="tools" data-views="events">${segments('topic', 'Kind of event', [
  ['', 'All'],
  ['refusals', 'Refusals'],
  ['bans', 'Bans'],
  ['thresholds', 'Thresholds'],
  ['estimates', 'Estimates'],
  ['security', 'Sign-in'],
  ['health', 'Health'],
])}</div>
<div class="tools" data-views="usage"><select id="usage-limit" aria-label="Limit" hidden></select></div>
<div class="tools" data-views="analytics">${segments(
  'days',
  'Period',
  [
    ['1', 'Today'],
    ['7', '7 days'],
    ['30', '30 days'],
    ['90', '90 days'],
  ],
  '30',
)}<select id="time-zone" aria-label="Time zone"></select>
<button id="export-summary">Days CSV</button><button id="export-details">Lists CSV</button></div>
</div>
<p id="trouble" class="banner wide" role="alert"></p>
${VIEWS.map(([id, , content]) => `<div class="cards wide" data-views="${id}">${content}</div>`).join('\n')}
</main>
</div>`
