import { card, chart, region, segments } from '../parts.ts'

export const ANALYTICS_PERIODS = segments(
  'days',
  'Period',
  [
    ['1', 'Today'],
    ['7', '7 days'],
    ['30', '30 days'],
    ['90', '90 days'],
    ['365', '12 months'],
    ['all', 'All time'],
  ],
  '30',
)

const date = (id: string, label: string): string =>
  `<label class="date"><span class="soft">${label}</span><input id="${id}" type="date" min="1970-01-01" max="2999-12-31" aria-describedby="analytics-problem" required></label>`

export const ANALYTICS = `<div id="analytics-tools" class="tools wide">
${date('analytics-from', 'From')}${date('analytics-to', 'To')}
<select id="time-zone" aria-label="Time zone"></select>
<label class="check"><input id="analytics-compare" type="checkbox">Compare with the period before</label>
<button id="export-summary">Days CSV</button><button id="export-details">Lists CSV</button>
</div>
<p id="analytics-problem" class="banner wide" role="alert"></p>
<div id="analytics-notice" class="wide" role="status"><section class="empty">Loading…</section></div>
<div id="analytics-figures" class="cards wide" hidden>
<p id="analytics-compared" class="note wide"></p>
<dl id="analytics-tiles" class="tiles wide"></dl>
<section id="analytics-days" class="wide">
<div class="heading"><h2 id="analytics-chart-title" tabindex="-1"></h2><a id="analytics-all" href="#analytics">Show the whole site</a></div>
<p id="analytics-chart-note" class="note"></p>
${chart('analytics-chart')}
<details><summary>As a table</summary><div id="analytics-table" class="scroll" tabindex="0" role="group" aria-labelledby="analytics-chart-title"></div></details>
</section>
<div id="analytics-lists" class="cards wide"></div>
${card('Latest page views', region('page-views'), 'wide')}
</div>`
