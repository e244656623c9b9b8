import { card, field, options } from '../parts.ts'

export const EXPLAIN = `${card(
  'What would the next request get?',
  `<p class="soft">It reads the live counts, bans and overrides, and changes nothing.</p>
<form id="explain-form">
<label>Method<select name="method">${options(['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'].map((name) => [name, name]))}</select></label>
${field('Path or URL', 'url', 'required placeholder="/api/items"', 'grow')}
${field('Client', 'client', 'placeholder="address, user or key"', 'grow')}
<button class="primary">Explain</button>
<details id="explain-more"><summary>User and headers</summary><div>
${field('Address', 'address', 'placeholder="203.0.113.1"', 'grow')}
${field('User id', 'id', 'placeholder="found in the headers"', 'grow')}
${field('Roles', 'roles', 'placeholder="editor, admin"', 'grow')}
${field('Permissions', 'permissions', 'placeholder="posts:write"', 'grow')}
${field('Tier', 'tier', 'placeholder="pro"', 'grow')}
<label class="line">Other fields of the user, one a line<textarea name="others" rows="2" spellcheck="false" placeholder="org=acme"></textarea></label>
<label class="line">Headers, one a line<textarea name="headers" rows="2" spellcheck="false" placeholder="X-Api-Key: ..."></textarea></label>
<label>Kind<select name="prefetch">${options([
    ['', 'An ordinary request'],
    ['yes', "A framework's prefetch"],
  ])}</select></label>
${field('Or a WebSocket message, under these limits', 'message', 'placeholder="messages"', 'grow')}
</div></details>
</form>`,
  'wide',
)}
<div id="explain-verdict" class="cards wide" role="status"></div>
<div id="explain-steps" class="cards wide"></div>`
