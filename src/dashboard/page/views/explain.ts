import { card, field, options } from '../parts.ts'

export const EXPLAIN = `${card(
  'What would the gate answer now?',
  `<p class="soft">It reads the live counts and bans, and charges nothing.</p>
<form id="explain-form">
<label>Method<select name="method">${options(['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'].map((name) => [name, name]))}</select></label>
${field('Path or URL', 'url', 'required placeholder="/api/items"', 'grow')}
${field('Address', 'address', 'placeholder="203.0.113.1"')}
<button class="primary">Explain</button>
<details><summary>User and headers</summary><div>
${field('User id', 'id', 'placeholder="a guest"', 'grow')}
${field('Roles', 'roles', 'placeholder="editor, admin"', 'grow')}
${field('Permissions', 'permissions', 'placeholder="posts:write"', 'grow')}
${field('Tier', 'tier', 'placeholder="pro"', 'grow')}
<label class="line">Other fields of the user, one a line<textarea name="others" rows="2" spellcheck="false" placeholder="org=acme"></textarea></label>
<label class="line">Headers, one a line<textarea name="headers" rows="2" spellcheck="false" placeholder="Accept: application/json"></textarea></label>
</div></details>
</form>`,
  'wide',
)}
<div id="explain-verdict" class="wide" role="status"></div>
<div id="explain-steps" class="cards wide"></div>`
