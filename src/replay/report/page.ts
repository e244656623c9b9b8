import { contentPolicy } from '../../base/content-policy.ts'
import { PAGE_STYLE } from '../../page/style.ts'
import { figure, percent, printable, span } from '../../page/words.ts'
import type { Timeline } from '../tally/timeline.ts'
import { SCRIPT } from './browser/script.js'
import type { Report } from './report.ts'
import { headlineOf, remarksOf, sourceOf, type Table, tablesOf } from './sections.ts'

/** What the page's script draws. */
export interface ChartData {
  timeline: Timeline
  clients: { labels: string[]; requests: number[]; refused: number[] }
}

const CHARTED_CLIENTS = 10

function text(value: string): string {
  return value.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`)
}

function tile(label: string, count: number, detail: string, isAlarm = false): string {
  const style = isAlarm && count > 0 ? ' class="alarm"' : ''
  return `<div><dt>${label}</dt><dd${style}>${figure(count)}<small>${detail}</small></dd></div>`
}

function chart(id: string, title: string, isWide: boolean): string {
  const canvas = `<canvas id="${id}" role="img" aria-label="${title}"></canvas>`
  return `<section${isWide ? ' class="wide"' : ''}><h2>${title}</h2><div class="chart">${canvas}</div></section>`
}

function table({ title, columns, rows, isProse, note }: Table, isWide: boolean): string {
  const headings = columns.map((heading) => `<th scope="col">${heading}</th>`).join('')
  const body = rows
    .map((row) => `<tr>${row.map((cell) => `<td>${text(cell)}</td>`).join('')}</tr>`)
    .join('\n')
  return `<section${isWide ? ' class="wide"' : ''}><div class="scroll"><table${isProse ? ' class="prose"' : ''}>
<thead><tr><th scope="col"${isProse ? ' colspan="2"' : ''}><h2>${title}</h2></th>${headings}</tr></thead>
<tbody>${body}</tbody></table></div>${note ? `<p class="soft">${note}</p>` : ''}</section>`
}

/** Narrow cards go two to a row, and one left without a partner takes the row. */
function cards(report: Report): string {
  const tables = tablesOf(report)
  const isWide = ({ isProse, columns }: Table): boolean => isProse === true || columns.length > 3
  const narrow = tables.filter((each) => !isWide(each))
  return [
    chart('timeline', `Requests in each ${span(report.timeline.stepMs).replace(/^1 /, '')}, UTC`, true),
    ...tables.filter((each) => isWide(each) && !each.isProse).map((each) => table(each, true)),
    chart(
      'clients',
      report.refused > 0 ? 'Most refused clients' : 'Busiest clients',
      narrow.length % 2 === 0,
    ),
    ...narrow.map((each) => table(each, false)),
    ...tables.filter((each) => each.isProse).map((each) => table(each, true)),
  ].join('\n')
}

function chartData({ timeline, topClients }: Report): string {
  const charted = topClients.slice(0, CHARTED_CLIENTS)
  const clients = {
    labels: charted.map(({ client }) => printable(client)),
    requests: charted.map(({ requests }) => requests),
    refused: charted.map(({ refused }) => refused),
  }
  return JSON.stringify({ timeline, clients } satisfies ChartData).replaceAll('<', '\\u003c')
}

/** One page that needs no other file. Its content policy lets it run its own script and load nothing. */
export function renderPage(report: Report): string {
  const { requests, allowed, refused, clients, clientsRefused, malformed } = report
  const { names, period } = sourceOf(report)
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${contentPolicy(SCRIPT, PAGE_STYLE)}">
<title>headgate replay: ${text(names)}</title>
<style>${PAGE_STYLE}</style>
</head>
<body>
<header>
<p class="brand">headgate replay</p>
<h1>${headlineOf(report)}</h1>
${remarksOf(report)
  .map((remark) => `<p>${text(remark)}</p>`)
  .join('\n')}
<p class="soft">${text(printable(report.policy))} · ${text(names)} · ${period}</p>
</header>
<dl class="tiles">
${tile('Requests', requests, `${figure(malformed)} malformed`)}
${tile('Allowed', allowed, `${percent(allowed, requests)} of requests`)}
${tile('Refused', refused, `${percent(refused, requests)} of requests`, true)}
${tile('Clients refused', clientsRefused, `${percent(clientsRefused, clients)} of ${figure(clients)}`, true)}
</dl>
<main>
${cards(report)}
</main>
<script type="application/json" id="data">${chartData(report)}</script>
<script>${SCRIPT}</script>
</body>
</html>
`
}
