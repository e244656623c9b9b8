// The starting policy, in its two forms.
import type { Framework } from '../init.ts'
import type { Project } from './project.ts'

const PROXY_NOTE = 'Behind a proxy or on a platform, say so, or all clients share its address:'
const STORE_NOTE = 'With several processes or servers, count in one place:'
const FAILURES_NOTE = 'Five failed sign-ins in 15 minutes start a ban. Good ones are not counted.'
const FORMS_NOTE = 'Check that a wrong password gets one of these statuses, and not a 200 or a redirect.'
const ATTEMPTS_NOTE =
  'Every attempt counts here, which also bounds guesses that are sent at once. It bans nobody.'

// With `hold`, a sixth good sign-in at the same moment as five others would start the ban.
const signInLimits = (statuses: string, note: string): string => `  limits: {
    // ${FAILURES_NOTE}
    // ${note.replaceAll('\n', '\n    // ')}
    login: { preset: 'auth', count: { status: [${statuses}] } },
    // ${ATTEMPTS_NOTE}
    'login-attempts': { limit: 30, window: '15m' },
  },`

const signInRule = (path = "'/login'", limit = "['login', 'login-attempts']"): string =>
  `\n  rules: [{ path: ${path}, method: 'POST', limit: ${limit} }],`

/** A form action of these frameworks often answers a wrong password with a 400. */
const FORM_ACTIONS = signInLimits('400, 401, 403', FORMS_NOTE)
const USUAL = signInLimits('401, 403', FORMS_NOTE)

const NEXT_NOTE = `Middleware cannot tell a failure: a server action answers 200, and a serverless host shows no answer.
So no rule names this limit. Name it where you sign in, in protectRoute or an action client.`

const TRPC_NOTE = `Rules do not apply to calls, so name both limits on the procedure that signs in:
procedure.use(headgate(gate, { limit: ['login', 'login-attempts'] }))`

const SIGN_INS: Partial<Record<Framework, string>> = {
  next: signInLimits('401, 403', NEXT_NOTE) + signInRule(undefined, "'login-attempts'"),
  trpc: signInLimits('401, 403', TRPC_NOTE),
  nestjs: USUAL + signInRule("['/login', '/auth/login']"),
  sveltekit: FORM_ACTIONS + signInRule(),
  astro: FORM_ACTIONS + signInRule("['/login', '/_actions/login']"),
  'react-router': FORM_ACTIONS + signInRule(),
}

export const YAML_POLICY: string = `# ${PROXY_NOTE}
# trustProxy: 1
# ${STORE_NOTE}
# store: redis://localhost:6379

# For each client, on every route.
limit: 300
window: 1m

limits:
  # ${FAILURES_NOTE}
  # ${FORMS_NOTE}
  login: { preset: auth, count: { status: [401, 403] } }
  # ${ATTEMPTS_NOTE}
  login-attempts: { limit: 30, window: 15m }
rules:
  - { path: /login, method: POST, limit: [login, login-attempts] }
`

export function codePolicy(
  { isTypeScript, framework }: Project,
  onCloudflare: boolean,
  locales?: string,
): string {
  const place = onCloudflare
    ? `  trustProxy: 'cloudflare',
  // Each isolate counts apart until you give a store, such as durableObjectStore from headgate/cloudflare.`
    : `  // ${PROXY_NOTE}
  // trustProxy: 1,
  // ${STORE_NOTE}
  // store: process.env.REDIS_URL,`
  const localeLines = locales
    ? `\n\n  // Keep this list equal to next-intl's. A rule for /login does not cover /fr/login unless fr is in it.\n  locales: ${locales},`
    : ''
  const start = isTypeScript
    ? "import type { Policy } from 'headgate'\n\nconst policy: Policy = {"
    : "/** @type {import('headgate').Policy} */\nconst policy = {"
  return `${start}
${place}${localeLines}

  // For each client, on every route.
  limit: 300,
  window: '1m',

${SIGN_INS[framework] ?? USUAL + signInRule()}
}

export default policy
`
}
