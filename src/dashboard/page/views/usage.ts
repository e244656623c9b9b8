import { card, field, region } from '../parts.ts'

export const USAGE = `<div id="usage-notice" class="wide" role="status"></div>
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
