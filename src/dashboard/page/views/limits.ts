import { card, region } from '../parts.ts'

export const LIMITS = `<p id="route-note" class="wide" role="status"></p>
${card(
  'Enforced limits',
  `${region('enforced')}<p class="legend"><span>Share of a client's allowance in use, request by request:</span>
<span class="low">up to half</span><span class="busy">up to 90%</span><span class="full">more</span></p>`,
  'wide',
)}
${card('Shadow limits', region('shadow'), 'wide')}
${card('Whom shadow limits would have refused', region('shadow-clients'), 'wide')}`
