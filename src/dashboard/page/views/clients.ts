import { card, region } from '../parts.ts'

export const CLIENTS = `<div id="crawlers" class="wide"></div>
${card('Clients', region('top-clients'))}
${card('Networks', region('top-networks'))}
${card('User agents', region('top-agents'), 'wide stacked')}
${card('Users', region('top-users'))}
${card('Routes', region('top-routes'))}`
