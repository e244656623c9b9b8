// The starting policy, in its two forms.
import type { Project } from './project.ts'

const PROXY_NOTE = 'Behind a proxy or on a platform, say so, or all clients share its address:'
const STORE_NOTE = 'With several processes or servers, count in one place:'
const FAILURES_NOTE = 'Five failed sign-ins in 15 minutes start a ban. Good ones are not counted.'
const FORMS_NOTE = 'If a wrong password gets a 200 or a redirect, as from a form, remove count.'
const ATTEMPTS_NOTE = 'Every attempt counts here, whatever its answer.'

const FAILED_SIGN_INS = `  limits: {
    // ${FAILURES_NOTE}
    // ${FORMS_NOTE}
    login: { preset: 'auth', count: { status: [401, 403], hold: true } },
    // ${ATTEMPTS_NOTE}
    'login-attempts': { limit: 30, window: '15m' },
  },
  rules: [{ path: '/login', method: 'POST', limit: ['login', 'login-attempts'] }],`

const ALL_SIGN_INS = `  // Every attempt counts: a server action answers 200 to a wrong password, and middleware on a
  // serverless host sees no answer. To count only failures, give the limit
  // count: { status: [401, 403], hold: true }, and name it in protectRoute or an action client, not in a rule.
  limits: { login: { preset: 'auth' } },
  rules: [{ path: '/login', method: 'POST', limit: 'login' }],`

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
  login: { preset: auth, count: { status: [401, 403], hold: true } }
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

${framework === 'next' ? ALL_SIGN_INS : FAILED_SIGN_INS}
}

export default policy
`
}
