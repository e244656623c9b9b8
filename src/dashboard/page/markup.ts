// The page's fixed parts. The script fills the elements that have an id, and never by way of HTML.

type Choice = readonly [value: string, label: string]

const LOGO = `<span class="logo"><svg viewBox="0 0 24 24" aria-hidden="true"><rect width="24" height="24" rx="6"/>
<path d="M7 6v12M17 6v12M7 12h10"/></svg>headgate</span>`

function card(title: string, content: string, width = ''): string {
  return `<section class="${width}"><h2>${title}</h2>${content}</section>`
}

const region = (id: string): string => `<div id="${id}" class="scroll"></div>`

const chart = (id: string): string => `<div class="chart"><canvas id="${id}" role="img"></canvas></div>`

function field(label: string, name: string, attributes: string, width = ''): string {
  return `<label class="${width}">${label}<input name="${name}" autocomplete="off" autocapitalize="off" spellcheck="false" ${attributes}></label>`
}

function options(choices: readonly Choice[]): string {
  return choices.map(([value, label]) => `<option value="${value}">${label}</option>`).join('')
}

function segments(name: string, legend: string, choices: readonly Choice[], chosen = choices[0][0]): string {
  const buttons = choices.map(
    ([value, label]) =>
      `<label><input type="radio" name="${name}" value="${value}"${value === chosen ? ' checked' : ''}>${label}</label>`,
  )
  return `<div id="${name}" class="segments" role="radiogroup" aria-label="${legend}">${buttons.join('')}</div>`
}

const TRAFFIC = `<dl id="traffic-tiles" class="tiles wide"></dl>
<section class="wide"><h2 id="traffic-title">Requests</h2>${chart('traffic-chart')}<p id="traffic-note" class="soft"></p></section>
${card('Limits under most pressure', region('traffic-limits'))}
${card('Why requests were refused', region('reasons'))}
${card('Most refused clients', region('traffic-clients'))}
${card('Health', region('health'))}`

const LIMITS = `${card(
  'Enforced limits',
  `${region('enforced')}<p class="legend"><span>Share of a client's allowance in use, request by request:</span>
<span class="low">up to half</span><span class="busy">up to 90%</span><span class="full">more</span></p>`,
  'wide',
)}
${card('Shadow limits', region('shadow'), 'wide')}
${card('Whom shadow limits would have refused', region('shadow-clients'), 'wide')}`

const CLIENTS = `${card('Most refused', region('most-refused'))}
${card('Busiest', region('busiest'))}
${card(
  'Bans',
  `<form id="ban-form">
${field('Address or key', 'client', 'required placeholder="203.0.113.7"', 'grow')}
<label>For<select name="duration">${options([
    ['15m', '15 minutes'],
    ['1h', '1 hour'],
    ['1d', '1 day'],
    ['7d', '7 days'],
    ['forever', 'ever'],
  ])}</select></label>
<label>From<select id="ban-limit" name="limit"><option value="">every route</option></select></label>
<button class="primary">Ban</button>
</form>
<p id="ban-outcome" class="outcome" role="status" tabindex="-1"></p>
<form id="ban-search" role="search">
<input name="search" type="search" aria-label="Search bans" placeholder="Search bans" class="grow"><button>Refresh</button>
</form>
${region('bans')}`,
  'wide',
)}`

const USAGE = `<div id="usage-notice" class="wide" role="status"></div>
<div id="usage-cards" class="cards wide" hidden>
${card(
  'One key',
  `<form id="usage-form">
${field('Customer, user or key', 'key', 'required placeholder="acme"', 'grow')}
<button class="primary">Look up</button>
</form>
<div id="usage-key" class="scroll" aria-live="polite"></div>`,
  'wide',
)}
${card(
  'Heaviest keys',
  `<form id="usage-list-form">
<label>Periods<select id="usage-period"></select></label>
<button>Refresh</button><button id="export-usage" type="button">Download CSV</button>
</form>
${region('usage-list')}`,
  'wide',
)}
</div>`

const EXPLAIN = `${card(
  'What would the gate answer now?',
  `<p class="soft">It reads the live counts and bans, and charges nothing.</p>
<form id="explain-form">
<label>Method<select name="method">${options(['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'].map((name) => [name, name]))}</select></label>
${field('Path or URL', 'url', 'required placeholder="/api/items"', 'grow')}
${field('Address', 'address', 'placeholder="203.0.113.1"')}
<button class="primary">Explain</button>
<details><summary>User and headers</summary><div>
${field('User id', 'id', 'placeholder="a guest"', 'grow')}
${field('Roles', 'roles', 'placeholder="editor, admin"', 'grow')}
${field('Permissions', 'permissions', 'placeholder="posts:write"', 'grow')}
${field('Tier', 'tier', 'placeholder="pro"', 'grow')}
<label class="line">Other fields of the user, one a line<textarea name="others" rows="2" spellcheck="false" placeholder="org=acme"></textarea></label>
<label class="line">Headers, one a line<textarea name="headers" rows="2" spellcheck="false" placeholder="Accept: application/json"></textarea></label>
</div></details>
</form>`,
  'wide',
)}
<div id="explain-verdict" class="wide" role="status"></div>
<div id="explain-steps" class="cards wide"></div>`

const ANALYTICS = `<div id="analytics-notice" class="wide" role="status"><section class="empty">Loading…</section></div>
<div id="analytics-figures" class="cards wide" hidden>
<dl id="analytics-tiles" class="tiles wide"></dl>
${card('Visitors and page views, by day', chart('analytics-chart'), 'wide')}
<div id="analytics-lists" class="cards wide"></div>
${card('Latest page views', region('page-views'), 'wide')}
</div>`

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
