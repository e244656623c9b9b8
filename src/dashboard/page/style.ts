import { PAGE_STYLE } from '../../page/style.ts'

export const STYLE = `${PAGE_STYLE}
:root { --accent: #2f62d0; --on-accent: #fff; --good: #157a4a; --warn: #8f5a00; --busy: #eba937; --pale: #bdd1f8; --wash: #ebeef3; }
@media (prefers-color-scheme: dark) {
  :root { --accent: #86abf7; --on-accent: #0e1117; --good: #56d096; --warn: #f0b955; --busy: #d9a441; --pale: #2b3f68; --wash: #222836; }
}
@media (min-width: 56rem) { html { scrollbar-gutter: stable; } }
body { max-width: 78rem; padding-top: 0; }
[hidden], body:not(.may-change) .change, .banner:empty, .outcome:empty, .cards > :empty { display: none !important; }
:focus-visible, .segments label:has(:focus-visible) { outline: 2px solid var(--accent); outline-offset: 2px; }
code { font: .85rem ui-monospace, monospace; overflow-wrap: anywhere; }
.whole { white-space: nowrap; }
::placeholder { color: var(--soft); opacity: .75; }
[tabindex='-1']:focus-visible { outline: none; }
main a { color: var(--accent); text-underline-offset: .2em; }
td a { color: inherit; text-decoration-color: color-mix(in srgb, var(--soft) 45%, transparent); }
td a:hover { color: var(--accent); text-decoration-color: currentColor; }
bdi { overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.45rem; }

header { display: flex; flex-wrap: wrap; align-items: center; gap: 0 2rem; margin-bottom: 1.5rem; border-bottom: 1px solid var(--line); }
.logo { display: flex; align-items: center; gap: .55rem; font-size: 1.05rem; font-weight: 700; letter-spacing: -.01em; }
.logo svg { width: 1.6rem; fill: var(--accent); }
.logo path { stroke: var(--on-accent); stroke-width: 2.5; stroke-linecap: round; }
header nav { display: flex; gap: 1.35rem; }
header nav a { margin-bottom: -1px; padding: 1.1rem 0; border-bottom: 2px solid transparent; color: var(--soft); text-decoration: none; }
header nav a:hover, header nav a[aria-current] { color: var(--ink); }
header nav a[aria-current] { border-color: var(--accent); }
.heading, .tools { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem; }
.heading { justify-content: space-between; min-height: 2.4rem; }
.heading > :first-child { flex: 1 1 12rem; min-width: 0; }
.title { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 .8rem; }
#coverage, #coverage code { font-size: .82rem; }
#search { flex: 1 1 8rem; justify-content: end; min-width: 0; margin: 0; }
#search input { width: 100%; max-width: 17rem; border-color: var(--line); }
header .tools { margin-left: -1.5rem; }
.cards { display: grid; gap: 1rem; grid-template-columns: repeat(2, minmax(0, 1fr)); }
.tiles { margin: 0; }
@media (min-width: 46.01rem) { .tiles:has(> :nth-child(5)) { grid-template-columns: repeat(5, 1fr); } }

button, input, select, textarea { min-height: 2.3rem; padding: .35rem .7rem; border: 1px solid var(--line); border-radius: 8px; background: var(--card); color: var(--ink); font: inherit; font-size: .9rem; }
input, textarea, form select { border-color: color-mix(in srgb, var(--soft) 55%, var(--card)); }
button, summary, .segments label { cursor: pointer; }
button:hover { background: var(--wash); }
button.primary { padding-inline: 1.2rem; border-color: var(--accent); background: var(--accent); color: var(--on-accent); font-weight: 600; }
button.quiet { border-color: transparent; background: none; color: var(--soft); }
button.quiet:hover { color: var(--ink); }
button[aria-disabled='true'] { opacity: .5; cursor: default; }
td button + button { margin-left: .4rem; }
td button { min-height: 1.7rem; padding: 0 .6rem; font-size: .8rem; }
#time-zone { max-width: 15rem; }
#analytics-tools label { display: flex; align-items: center; gap: .4rem; font-size: .87rem; }
#analytics-tools .check { margin-inline: .4rem auto; cursor: pointer; }
#analytics-chart-title { margin: 0; overflow-wrap: anywhere; }
#analytics-chart-title code { font-size: 1rem; }
#analytics-table { max-height: 22rem; overflow-y: auto; }
#analytics-days details div { display: block; }
#analytics-lists tr:has(a) { position: relative; }
#analytics-lists td a::after { content: ''; position: absolute; inset: 0; }
#analytics-lists tr:has(a:hover, a[aria-current]) { background: color-mix(in srgb, var(--accent) 9%, transparent); }
#analytics-lists section.wide td.short { width: 25%; }
#analytics-lists td.change-by { font-size: .82rem; }
.note { color: var(--soft); font-size: .82rem; }
.segments { display: flex; flex-wrap: wrap; padding: 3px; border-radius: 9px; background: var(--wash); }
.segments :is(label, a) { position: relative; padding: .3rem .7rem; border-radius: 7px; color: var(--soft); font-size: .87rem; white-space: nowrap; text-decoration: none; }
.segments label:has(:checked), .segments a[aria-current] { background: var(--card); color: var(--ink); box-shadow: 0 1px 2px #0003; }
.segments input { position: absolute; inset: 0; width: 100%; min-height: 0; height: 100%; margin: 0; opacity: 0; cursor: inherit; }
form, details div { display: flex; flex-wrap: wrap; align-items: end; gap: .6rem; margin: .6rem 0; }
form label { display: grid; gap: .2rem; color: var(--soft); font-size: .8rem; }
label input, label select { width: 100%; }
.grow { flex: 1 1 11rem; min-width: 0; }
.line, details { flex-basis: 100%; }
summary { width: fit-content; color: var(--soft); font-size: .87rem; }
#sign-in { grid-template-columns: minmax(0, 25rem); place-content: center; min-height: 85vh; }
#sign-in section { padding: 2rem; }
#sign-in h1 { margin: 1.5rem 0 .3rem; }

th.spare { white-space: nowrap; }
td { vertical-align: middle; }
thead td { border: 0; }
td:first-child { min-width: 0; font: inherit; }
td small code { font-size: .8rem; }
td small { display: block; color: var(--soft); font-size: .8rem; }
.text { text-align: left; white-space: normal; overflow-wrap: anywhere; }
td.tight { width: 1%; white-space: nowrap; overflow-wrap: normal; }
td.gauge { width: 34%; min-width: 4.5rem; }
td.short { width: 22%; }
section.wide td.short { width: 45%; }
#server-list th { white-space: nowrap; }
:is(#usage-cards, #server-list) td.short { width: 24%; }
@media (min-width: 46.01rem) { td.amount { width: 9rem; } }
#usage-key table { margin-top: .6rem; }
.subject { margin-top: 1rem; }
.subject code { font-size: 1rem; font-weight: 600; }
.subject small { margin-left: .6rem; color: var(--soft); }
#traffic-note { font-size: .8rem; }
.gauge > span { display: flex; gap: 1px; height: .6rem; overflow: hidden; border-radius: 1rem; background: var(--wash); }
.low { --fill: var(--pale); } .calm { --fill: var(--allowed); } .busy { --fill: var(--busy); } .full { --fill: var(--refused); }
.gauge i { min-width: 2px; background: var(--fill); }
.legend { display: flex; flex-wrap: wrap; gap: .2rem 1rem; margin-top: .7rem; color: var(--soft); font-size: .8rem; }
.legend [class]::before { content: ''; display: inline-block; width: .6rem; height: .6rem; margin-right: .35rem; border-radius: 2px; background: var(--fill); }
.pill { display: inline-block; padding: .05rem .55rem; border-radius: 1rem; background: color-mix(in srgb, currentColor 10%, transparent); font-size: .78rem; font-weight: 600; white-space: nowrap; }
.pill.alarm { color: color-mix(in srgb, var(--refused) 85%, var(--ink)); }
.good { color: var(--good); } .warn { color: var(--warn); }
.empty { padding: 1.8rem 1rem; color: var(--soft); text-align: center; }
.empty strong { display: block; color: var(--ink); }
.empty p { max-width: 36rem; margin: .2rem auto 0; }
.banner { margin: 0; padding: .7rem 1rem; border: 1px solid var(--refused); border-radius: 12px; background: color-mix(in srgb, var(--refused) 10%, var(--card)); }
.summary { margin: .3rem 0 .8rem; font-size: 1.05rem; }
.assumed { margin: .5rem 0 0; padding-left: 1.1rem; font-size: .87rem; overflow-wrap: anywhere; }
.caution { border-color: var(--busy); background: color-mix(in srgb, var(--busy) 12%, var(--card)); }
#closed small { display: block; font-size: .85rem; }
#crawlers > * + * { margin-top: .5rem; }
.verdict { font-size: 1.25rem; font-weight: 650; }
.pager { display: flex; align-items: center; justify-content: end; gap: .5rem; padding: .25rem; font-size: .85rem; }
.pager button { min-height: 1.9rem; padding-block: 0; }
#client-name { margin: 0; }
#client-name code { font-size: 1.2rem; }
#client-notes p { margin-top: .5rem; font-size: .9rem; }
#tier-form { margin-bottom: 0; }
.use + .use { margin-top: .6rem; }
.use .gauge > span { margin: .2rem 0; }
.agent { font-size: .87rem; }
.part .soft { font-size: .8rem; }
#top-agents tr:has(.pill) td { background: color-mix(in srgb, var(--busy) 7%, transparent); }
#top-agents .pill { background: var(--card); box-shadow: 0 0 0 1px var(--busy); white-space: normal; }
@media (min-width: 46.01rem) {
  td.uses { width: 42%; }
  td.parts { width: 20%; }
  td.why { width: 30%; }
  td.brief, td.key { min-width: 9rem; }
}

dialog { width: min(34rem, 100vw - 1.5rem); max-width: none; padding: 1.4rem 1.5rem; border: 1px solid var(--line); border-radius: 14px; background: var(--card); color: var(--ink); box-shadow: 0 1rem 3rem #0004; margin-top: min(10vh, 5rem); max-height: calc(100dvh - min(10vh, 5rem) - .75rem); }
dialog::backdrop { background: #0e111799; }
dialog h2 { font-size: 1.15rem; overflow-wrap: anywhere; }
dialog h2 code { font-size: 1.05rem; }
dialog h3 { margin: 0; color: var(--soft); font-size: .8rem; font-weight: 500; }
dialog form { margin-bottom: 0; }
dialog .line { min-width: 0; }
fieldset { display: flex; flex-wrap: wrap; gap: .6rem; width: 100%; min-width: 0; margin: 0; padding: 0; border: 0; }
.field { display: grid; grid-template-columns: minmax(0, 1fr); gap: .2rem; align-content: start; }
.field small { color: var(--soft); font-size: .75rem; }
[aria-invalid='true'] { border-color: var(--refused); }
#change-plan { margin-top: .3rem; padding: .7rem 1rem; border-radius: 12px; background: var(--wash); }
#change-plan:empty, #change-confirm:empty { display: none; }
#change-plan[aria-busy='true'] { opacity: .6; }
form label.check { display: flex; align-items: center; gap: .5rem; margin-top: .3rem; color: var(--ink); font-size: .9rem; font-weight: 600; }
.check input { width: 1.1rem; min-height: 1.5rem; margin: 0; accent-color: var(--accent); }
.buttons { display: flex; flex-wrap: wrap; align-items: center; justify-content: end; gap: .5rem; margin-top: .5rem; }
#change-signed { flex: 1 1 10rem; font-size: .8rem; }
#change-rename { min-height: 1.5rem; padding: 0 .2rem; font-size: inherit; text-decoration: underline; }

@media (max-width: 68rem) {
  header { gap: 0 .8rem; padding-top: .6rem; }
  header .tools { margin: 0 -.6rem; }
  header nav { order: 1; flex-basis: 100%; }
  header nav a { padding: .7rem 0; outline-offset: -2px; }
}
@media (max-width: 36rem) {
  header nav { display: grid; grid-template-columns: repeat(4, 1fr); gap: .15rem; padding: .5rem 0; font-size: .87rem; text-align: center; }
  header nav a { margin: 0; padding: .4rem 0; border: 0; border-radius: 8px; }
  header nav a[aria-current] { background: var(--card); box-shadow: 0 0 0 1px var(--accent) inset; }
  #change-signed { flex-basis: 100%; }
  #client-actions { gap: .35rem; }
  #client-actions button { padding-inline: .55rem; font-size: .85rem; }
  #client-facts, #client-notes p { font-size: .82rem; }
  header .logo { gap: 0; font-size: 0; }
  dialog { margin-top: .75rem; max-height: calc(100dvh - 1.5rem); padding: 1rem; }
}
@media (max-width: 46rem) {
  header { margin-bottom: 1rem; }
  .cards { grid-template-columns: minmax(0, 1fr); }
  .chart { height: 13rem; }
  .spare { display: none; }
  #time-zone { flex: 1 1 100%; max-width: none; min-width: 0; }
  .tools[data-views='analytics'] { flex-basis: 100%; }
  #days { flex-basis: 100%; display: grid; grid-template-columns: repeat(3, 1fr); text-align: center; }
  #analytics-tools .date { flex: 1 1 40%; display: grid; gap: 0; min-width: 0; }
  #analytics-tools .date input { min-width: 0; }
  #analytics-tools .check { flex-basis: 100%; margin: 0; }
  #analytics-tools button { flex: 1; }
  form label:not(.line) { flex-grow: 1; }
  td small:not(.key) { overflow-wrap: break-word; }
  td:first-child { font-size: .85rem; }
  td.gauge { width: 22%; }
  td code.whole { font-size: .8rem; }
  :is(#enforced, #shadow) tr { display: grid; grid-template-columns: 1fr 6rem 4.5rem; align-items: center; }
  :is(#enforced, #shadow) thead .tight { display: none; }
  :is(#enforced, #shadow) tbody .tight { grid-area: 1 / 2 / 2 / 4; align-self: start; }
  .may-change :is(#enforced, #shadow) td:first-child { padding-right: 6rem; }
  :is(#top-clients, #top-networks, #traffic-clients) :is(th, td):not(:first-child) { padding-left: .35rem; }
  :is(#enforced, #shadow) th:first-child { display: none; }
  :is(#enforced, #shadow) td:first-child { grid-area: 1 / 1 / 2 / -1; padding-bottom: 0; }
  :is(#enforced, #shadow) td + td { width: auto; border: 0; }
  :is(#enforced, #shadow) tr > .gauge { padding-left: 0; }
  #event-list thead { display: none; }
  #event-list tr { display: grid; grid-template-columns: auto 1fr auto; gap: .2rem .6rem; padding: .6rem 0; border-top: 1px solid var(--line); }
  #event-list td { width: auto; padding: 0; border: 0; }
  #event-list td:nth-child(3), #event-list td:nth-child(4) { grid-column: 1 / -1; }
  #event-list td:last-child { grid-area: 1 / 3; }
  #event-list td:last-child::before { content: '× '; color: var(--soft); }
  .tiles > :nth-child(5) { grid-column: 1 / -1; }
  .stacked thead, .stacked td:empty { display: none; }
  .stacked tbody tr { display: flex; flex-wrap: wrap; align-items: center; gap: .25rem .9rem; padding: .6rem 0; border-top: 1px solid var(--line); }
  .stacked tbody td { width: auto; min-width: 0; padding: 0; border: 0; text-align: left; }
  .stacked td.text:not(.brief) { flex-basis: 100%; }
  .stacked td.actions { margin-left: auto; }
  .stacked td.named::before { content: attr(data-heading) ' '; color: var(--soft); }
  #top-agents tr:has(.pill) td { background: none; }
  .segments :is(label, a) { padding-inline: .55rem; }
  input, select, textarea { font-size: 16px; }
}
`
