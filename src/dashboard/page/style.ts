import { PAGE_STYLE } from '../../page/style.ts'

export const STYLE = `${PAGE_STYLE}
:root { --accent: #2f62d0; --on-accent: #fff; --good: #157a4a; --warn: #9a6200; --busy: #eba937; --pale: #bdd1f8; --wash: #ebeef3; }
@media (prefers-color-scheme: dark) {
  :root { --accent: #86abf7; --on-accent: #0e1117; --good: #56d096; --warn: #f0b955; --busy: #d9a441; --pale: #2b3f68; --wash: #222836; }
}
@media (min-width: 56rem) { html { scrollbar-gutter: stable; } }
body { max-width: 78rem; padding-top: 0; }
[hidden], .banner:empty, .outcome:empty, .cards > :empty { display: none !important; }
:focus-visible, .segments label:has(:focus-visible) { outline: 2px solid var(--accent); outline-offset: 2px; }
code { font: .85rem ui-monospace, monospace; overflow-wrap: anywhere; }
.whole { white-space: nowrap; }
::placeholder { color: var(--soft); opacity: .75; }
h1 { margin: 0; font-size: 1.45rem; }

header { display: flex; flex-wrap: wrap; align-items: center; gap: 0 2rem; margin-bottom: 1.5rem; border-bottom: 1px solid var(--line); }
.logo { display: flex; align-items: center; gap: .55rem; font-size: 1.05rem; font-weight: 700; letter-spacing: -.01em; }
.logo svg { width: 1.6rem; fill: var(--accent); }
.logo path { stroke: var(--on-accent); stroke-width: 2.5; stroke-linecap: round; }
nav { display: flex; gap: 1.5rem; }
nav a { margin-bottom: -1px; padding: 1.1rem 0; border-bottom: 2px solid transparent; color: var(--soft); text-decoration: none; }
nav a:hover, nav a[aria-current] { color: var(--ink); }
nav a[aria-current] { border-color: var(--accent); }
.heading, .tools { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem; }
.heading { justify-content: space-between; min-height: 2.4rem; }
header .tools { margin-left: auto; gap: 0; }
.cards { display: grid; gap: 1rem; grid-template-columns: repeat(2, minmax(0, 1fr)); }
.tiles { margin: 0; }

button, input, select, textarea { min-height: 2.3rem; padding: .35rem .7rem; border: 1px solid var(--line); border-radius: 8px; background: var(--card); color: var(--ink); font: inherit; font-size: .9rem; }
input, textarea, form select { border-color: color-mix(in srgb, var(--soft) 55%, var(--card)); }
button, summary, .segments label { cursor: pointer; }
button:hover { background: var(--wash); }
button.primary { padding-inline: 1.2rem; border-color: var(--accent); background: var(--accent); color: var(--on-accent); font-weight: 600; }
button.quiet { border-color: transparent; background: none; color: var(--soft); }
button.quiet:hover { color: var(--ink); }
td button { min-height: 1.7rem; padding: 0 .6rem; font-size: .8rem; }
#time-zone { max-width: 11rem; }
.segments { display: flex; flex-wrap: wrap; padding: 3px; border-radius: 9px; background: var(--wash); }
.segments label { position: relative; padding: .3rem .7rem; border-radius: 7px; color: var(--soft); font-size: .87rem; white-space: nowrap; }
.segments label:has(:checked) { background: var(--card); color: var(--ink); box-shadow: 0 1px 2px #0003; }
.segments input { position: absolute; inset: 0; width: 100%; min-height: 0; height: 100%; margin: 0; opacity: 0; cursor: inherit; }
form, details div { display: flex; flex-wrap: wrap; align-items: end; gap: .6rem; margin: .6rem 0; }
form label { display: grid; gap: .2rem; color: var(--soft); font-size: .8rem; }
label input, label select { width: 100%; }
.grow { flex: 1 1 11rem; min-width: 0; }
.line, details { flex-basis: 100%; }
summary { width: fit-content; color: var(--soft); font-size: .87rem; }
#ban-search { margin-top: 1rem; padding-top: 1rem; border-top: 1px solid var(--line); }
#sign-in { grid-template-columns: minmax(0, 25rem); place-content: center; min-height: 85vh; }
#sign-in section { padding: 2rem; }
#sign-in h1 { margin: 1.5rem 0 .3rem; }

th.spare { white-space: nowrap; }
td { vertical-align: middle; }
td:first-child { min-width: 0; font: inherit; }
td small { display: block; color: var(--soft); font-size: .8rem; }
.text { text-align: left; white-space: normal; overflow-wrap: anywhere; }
td.tight { width: 1%; white-space: nowrap; overflow-wrap: normal; }
td.gauge { width: 34%; min-width: 4.5rem; }
td.short { width: 22%; }
section.wide td.short { width: 45%; }
#usage-cards td.short { width: 24%; }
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
.good { color: var(--good); } .warn { color: var(--warn); }
.empty { padding: 1.8rem 1rem; color: var(--soft); text-align: center; }
.empty strong { display: block; color: var(--ink); }
.empty p { max-width: 36rem; margin: .2rem auto 0; }
.banner { margin: 0; padding: .7rem 1rem; border: 1px solid var(--refused); border-radius: 12px; background: color-mix(in srgb, var(--refused) 10%, var(--card)); }
.summary { margin: .3rem 0 .8rem; font-size: 1.05rem; }
.assumed { margin: .5rem 0 0; padding-left: 1.1rem; font-size: .87rem; overflow-wrap: anywhere; }
.verdict { font-size: 1.25rem; font-weight: 650; }

@media (max-width: 56rem) {
  header { padding-top: .6rem; }
  nav { order: 1; flex-basis: 100%; justify-content: space-between; gap: 0 .35rem; flex-wrap: wrap; font-size: clamp(.7rem, 3.2vw, .95rem); }
  nav a { margin: 0; padding: .7rem 0; outline-offset: -2px; }
}
@media (max-width: 46rem) {
  header { margin-bottom: 1rem; }
  .cards { grid-template-columns: minmax(0, 1fr); }
  .chart { height: 13rem; }
  .spare { display: none; }
  #time-zone { flex: 1; max-width: none; min-width: 6rem; width: 6rem; }
  .tools[data-views='analytics'] .segments { flex-basis: 100%; justify-content: space-between; }
  form label:not(.line) { flex-grow: 1; }
  td small:not(.key) { overflow-wrap: break-word; }
  td:first-child { font-size: .85rem; }
  td.gauge { width: 22%; }
  :is(#enforced, #shadow) tr { display: grid; grid-template-columns: 1fr 6rem 4.5rem; align-items: center; }
  :is(#enforced, #shadow) th:first-child { display: none; }
  :is(#enforced, #shadow) td:first-child { grid-column: 1 / -1; padding-bottom: 0; }
  :is(#enforced, #shadow) td + td { width: auto; border: 0; }
  :is(#enforced, #shadow) tr > .gauge { padding-left: 0; }
  #event-list thead { display: none; }
  #event-list tr { display: grid; grid-template-columns: auto 1fr auto; gap: .2rem .6rem; padding: .6rem 0; border-top: 1px solid var(--line); }
  #event-list td { width: auto; padding: 0; border: 0; }
  #event-list td:nth-child(3), #event-list td:nth-child(4) { grid-column: 1 / -1; }
  #event-list td:last-child { grid-area: 1 / 3; }
  #event-list td:last-child::before { content: '× '; color: var(--soft); }
  .segments label { padding-inline: .55rem; }
  input, select, textarea { font-size: 16px; }
}
`
