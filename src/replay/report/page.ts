import { contentPolicy } from '../../base/content-policy.ts'
import { figure, percent, printable, span } from '../../page/words.ts'
import { SCRIPT } from './browser/script.js'
import { type ChartData, chartsOf } from './charts.ts'
import { changeOf, headlineOf, remarksOf, sourceOf } from './headline.ts'
import type { Report } from './report.ts'
import { tablesOf } from './sections.ts'
import { REPORT_STYLE } from './style.ts'
import type { Table } from './table.ts'

function text(value: string): string {
  return value.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`)
}

function tile(label: string, count: number, detail: string, isAlarm = false): string {
  const style = isAlarm && count > 0 ? ' class="alarm"' : ''
  return `<div><dt>${label}</dt><dd${style}>${figure(count)}<small>${detail}</small></dd></div>`
}

function tiles(report: Report): string {
  const { requests, allowed, refused, clients, clientsRefused, malformed, comparison } = report
  const ofRequests = (label: string, count: number, isAlarm = false): string =>
    tile(label, count, `${percent(count, requests)} of requests`, isAlarm)
  const ofClients = (label: string, count: number): string =>
    tile(label, count, `${percent(count, clients)} of ${figure(clients)}`, true)
  const change = changeOf(report)
  const others = change
    ? [
        ofRequests('Newly refused', change.newlyRefused, true),
        comparison
          ? ofRequests('Newly allowed', change.newlyAllowed)
          : ofRequests('Refused already', refused),
        ofClients('Clients newly refused', change.clientsNewlyRefused),
      ]
    : [
        ofRequests('Allowed', allowed),
        ofRequests('Refused', refused, true),
        ofClients('Clients refused', clientsRefused),
      ]
  return [tile('Requests', requests, `${figure(malformed)} malformed`), ...others].join('\n')
}

function chart(id: string, title: string, isWide: boolean): string {
  const canvas = `<canvas id="${id}" role="img" aria-label="${title}"></canvas>`
  return `<section${isWide ? ' class="wide"' : ''}><h2>${title}</h2><div class="chart">${canvas}</div></section>`
}

function table({ title, columns, rows, details, isProse, note }: Table, isWide: boolean): string {
  const headings = columns.map((heading) => `<th scope="col">${heading}</th>`).join('')
  // A phone has no room for many columns, so there each figure goes under its own heading.
  const kind = isProse ? ' class="prose"' : columns.length > 3 ? ' class="many"' : ''
  const cell = (value: string, at: number): string =>
    `<td${isProse ? '' : ` data-column="${columns[at]}"`}>${text(value)}</td>`
  const body = rows.map(([name, ...cells], at) => {
    const detail = details ? `<small>${text(details[at])}</small>` : ''
    return `<tr><td>${text(name)}${detail}</td>${cells.map(cell).join('')}</tr>`
  })
  return `<section${isWide ? ' class="wide"' : ''}><div class="scroll"><table${kind}>
<thead><tr><th scope="col"${isProse ? ' colspan="2"' : ''}><h2>${text(title)}</h2></th>${headings}</tr></thead>
<tbody>${body.join('\n')}</tbody></table></div>${note ? `<p class="soft">${text(note)}</p>` : ''}</section>`
}

/** Narrow cards go two to a row, and one left without a partner takes the row. */
function cards(report: Report, { clients }: ChartData): string {
  const tables = tablesOf(report)
  const isWide = ({ isProse, columns, details }: Table): boolean =>
    Boolean(isProse || details || columns.length > 3)
  const narrow = tables.filter((each) => !isWide(each))
  return [
    chart('timeline', `Requests in each ${span(report.timeline.stepMs).replace(/^1 /, '')}, UTC`, true),
    ...tables.filter((each) => isWide(each) && !each.isProse).map((each) => table(each, true)),
    chart('clients', clients.title, narrow.length % 2 === 0),
    ...narrow.map((each) => table(each, false)),
    ...tables.filter((each) => each.isProse).map((each) => table(each, true)),
  ].join('\n')
}

function warningList(warnings: readonly string[]): string {
  if (warnings.length === 0) return ''
  const items = warnings.map((warning) => `<li>${text(printable(warning))}</li>`)
  return `<section class="warnings"><h2>Warnings</h2><ul>\n${items.join('\n')}\n</ul></section>`
}

/** One page that needs no other file. Its content policy lets it run its own script and load nothing. */
export function renderPage(report: Report, warnings: readonly string[]): string {
  const { names, period } = sourceOf(report)
  const charts = chartsOf(report)
  const policies = [report.policy, report.comparison?.policy].filter(Boolean).join(', compared with ')
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${contentPolicy(SCRIPT, REPORT_STYLE)}">
<title>headgate replay: ${text(names)}</title>
<style>${REPORT_STYLE}</style>
</head>
<body>
<header>
<p class="brand">headgate replay</p>
<h1>${text(headlineOf(report))}</h1>
${remarksOf(report)
  .map((remark) => `<p>${text(remark)}</p>`)
  .join('\n')}
<p class="soft">${text(printable(policies))} · ${text(names)} · ${period}</p>
</header>
${warningList(warnings)}
<dl class="tiles">
${tiles(report)}
</dl>
<main>
${cards(report, charts)}
</main>
<script type="application/json" id="data">${JSON.stringify(charts).replaceAll('<', '\\u003c')}</script>
<script>${SCRIPT}</script>
</body>
</html>
`
}
