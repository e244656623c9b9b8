// Made-up usage, so that a new database has something to show.
import { createGate } from 'headgate'
import { ORGANISATIONS } from './accounts.mjs'

/** Tokens for each billing period, from this one backwards. */
const USAGE = {
  tinker: [3_800, 5_040, 2_710, 940],
  acme: [1_184_300, 1_702_900, 1_456_100, 1_120_400, 803_700, 412_200],
  globex: [18_420_600, 31_077_200, 27_530_900, 29_114_500, 21_902_300, 15_268_000],
}

/** Sends one request in each period through the real policy, on a clock that is set back. @param {object} policy @returns {Promise<void>} */
export async function seedUsage(policy) {
  let now = Date.now()
  const gate = createGate({ ...policy, clock: () => now })
  const today = new Date(now)
  for (const [org, totals] of Object.entries(USAGE)) {
    now = today.getTime()
    if ((await gate.history(org)).length > 0) continue
    const latest = periodStart(today, ORGANISATIONS[org].billingDay, 0) > now ? 1 : 0
    for (const [age, tokens] of [...totals.entries()].reverse()) {
      now = periodStart(today, ORGANISATIONS[org].billingDay, latest + age)
      const headers = { authorization: `Bearer demo-${org}` }
      const request = new Request('http://localhost/v1/chat/completions', { method: 'POST', headers })
      await gate.check(request, { address: '127.0.0.1' })
      await gate.settle(request, tokens)
    }
  }
  await gate.close()
}

/** @param {Date} today @param {number} billingDay @param {number} monthsAgo @returns {number} */
function periodStart(today, billingDay, monthsAgo) {
  const [year, month] = [today.getUTCFullYear(), today.getUTCMonth() - monthsAgo]
  return Math.min(Date.UTC(year, month, billingDay), Date.UTC(year, month + 1, 0))
}
