import { contentPolicy } from '../../base/content-policy.ts'
import { GATE_HEADERS } from '../../core/headers.ts'
import { SCRIPT } from '../browser/script.js'
import { MARKUP } from './markup.ts'
import { STYLE } from './style.ts'

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24'%3E%3Crect width='24' height='24' rx='6' fill='%232f62d0'/%3E%3Cpath d='M7 6v12M17 6v12M7 12h10' stroke='white' stroke-width='2.5' stroke-linecap='round'/%3E%3C/svg%3E"

const RULES =
  "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

let policy: string | undefined

/** The whole page. It is the same for everyone: what it shows comes from the API. */
export function pageResponse(request: Request, usesToken: boolean): Response {
  // Next.js lets the content policy of a gate in front replace the page's own, and that one goes by a nonce.
  const given = request.headers.get(GATE_HEADERS.nonce) ?? ''
  const nonce = /^[\w+/=-]{16,64}$/.test(given) ? ` nonce="${given}"` : ''
  policy ??= `${contentPolicy(SCRIPT, STYLE)}; ${RULES}`
  const html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>headgate</title>
<link rel="icon" href="${ICON}">
<style${nonce}>${STYLE}</style>
</head>
<body data-access="${usesToken ? 'token' : 'app'}">
${MARKUP}
<script${nonce}>${SCRIPT}</script>
</body>
</html>
`
  return new Response(html, {
    headers: { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': policy },
  })
}
