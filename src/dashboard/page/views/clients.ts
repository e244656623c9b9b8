import { card, field, options, region } from '../parts.ts'

export const CLIENTS = `${card('Most refused', region('most-refused'))}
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
