import { card, chart, region } from '../parts.ts'

export const ANALYTICS = `<div id="analytics-notice" class="wide" role="status"><section class="empty">Loading…</section></div>
<div id="analytics-figures" class="cards wide" hidden>
<dl id="analytics-tiles" class="tiles wide"></dl>
${card('Visitors and page views, by day', chart('analytics-chart'), 'wide')}
<div id="analytics-lists" class="cards wide"></div>
${card('Latest page views', region('page-views'), 'wide')}
</div>`
