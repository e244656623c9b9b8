import { card, chart, region } from '../parts.ts'

export const TRAFFIC = `<dl id="traffic-tiles" class="tiles wide"></dl>
<section class="wide"><h2 id="traffic-title">Requests</h2>${chart('traffic-chart')}<p id="traffic-note" class="soft"></p></section>
${card('Limits under most pressure', region('traffic-limits'))}
${card('Why requests were refused', region('reasons'))}
${card('Most refused clients', region('traffic-clients'))}
${card('Health', region('health'))}
<section class="wide" hidden><h2>Bots</h2>${region('bots')}</section>`
