import { options, TEXT_INPUT } from './parts.ts'

function labelled(name: string, label: string, control: string, width: string, hint = ''): string {
  return `<div class="field ${width}"><label for="change-${name}">${label}</label>${control}${hint && `<small id="change-${name}-hint">${hint}</small>`}</div>`
}

function input(name: string, label: string, width: string, hint = ''): string {
  const described = `${hint && `change-${name}-hint `}change-problem`
  const control = `<input id="change-${name}" name="${name}" dir="auto" aria-describedby="${described}" ${TEXT_INPUT}>`
  return labelled(name, label, control, width, hint)
}

const MODES = options([
  ['', 'as in the policy'],
  ['enforce', 'enforce'],
  ['shadow', 'shadow: refuse nobody'],
])

/** Holds the fields of every change. The script shows those that one needs. */
export const DIALOG = `<dialog id="change" aria-labelledby="change-title"><h2 id="change-title"></h2>
<form id="change-form" novalidate><fieldset id="change-fields">
${input('client', 'Client', 'line', 'An IP address, a range, a user, an organisation or a key')}
${labelled('limit', 'Limit', '<select id="change-limit" name="limit"></select>', 'grow')}
${input('size', 'Size', 'grow', 'Such as 500 or unlimited')}
${labelled('mode', 'Mode', `<select id="change-mode" name="mode">${MODES}</select>`, 'grow')}
${input('duration', 'Duration', 'grow', 'Such as 15m, 1h, 7d or forever')}
${input('message', 'Message for visitors', 'line')}
${input('except', 'Paths that stay open', 'line', 'Such as /health /webhooks/**')}
${input('reason', 'Reason', 'line')}
${input('actor', 'Your name', 'line', 'For the audit log. This tab remembers it.')}
</fieldset>
<div id="change-plan" class="line" role="status"></div>
<div id="change-confirm" class="line" aria-live="polite"></div>
<p id="change-problem" class="banner line" role="alert"></p>
<div class="buttons line">
<p id="change-signed" class="soft">Logged as <span id="change-actor-name"></span> <button id="change-rename" type="button" class="quiet">Change name</button></p>
<button id="change-cancel" type="button">Cancel</button><button id="change-send" class="primary"></button>
</div>
</form>
<div id="change-result" hidden><div id="change-outcome"></div>
<div class="buttons"><button id="change-close" class="primary" aria-describedby="change-outcome">Close</button></div></div>
</dialog>`
