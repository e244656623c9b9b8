// What the SvelteKit, Astro and React Router apps add to the shared policy. test/support/hook-suite.ts describes it.
import { plugins } from './end-probe.mjs'
import { withOutcomes } from './outcome-probe.mjs'
import { policy } from './shared-policy.mjs'

/** @param {import('headgate').Rule[]} rules The app's own. @returns {import('headgate').Policy} */
export const hookPolicy = (rules = []) =>
  withOutcomes({
    ...policy,
    plugins,
    locales: { list: ['en', 'de'] },
    limits: { ...policy.limits, busy: { algorithm: 'concurrency', limit: 1, window: '1h' } },
    rules: [
      ...policy.rules,
      { query: { counted: true }, limit: 'small' },
      { query: { busy: true }, limit: 'busy' },
      { path: '/api/info', identify: true },
      { path: '/free', skip: true },
      // It would fail the build, if prerendering met the gate.
      { path: '/static', require: 'user', limit: 'own' },
      ...rules,
    ],
  })

/** @param {string | undefined} name @param {Request} request */
export const describeCaller = (name, { headers }) =>
  Response.json({ name, user: headers.get('x-headgate-user'), roles: headers.get('x-headgate-roles') })
