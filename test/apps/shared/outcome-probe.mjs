// The limits and the handler behind test/support/outcome-suite.ts. A request names its limit in the query, and says in
// x-script what the handler is to do.

const failures = { limit: 5, window: '1h' }
const metered = { limit: 10_000, window: '1h', cost: 100 }

/** @satisfies {import('headgate').Policy['limits']} */
export const outcomeLimits = {
  failures: { ...failures, count: { status: 401 } },
  held: { ...failures, count: { status: 401, hold: true } },
  crashes: { limit: 1, window: '1h', count: { status: '5xx' } },
  priced: { ...metered, settle: 'header:x-cost' },
  tokens: { ...metered, settle: 'llm' },
  estimated: { ...metered, settle: 'handler' },
}

export const outcomeRules = Object.keys(outcomeLimits).map((limit) => ({ query: { limit }, limit }))

/**
 * Adds them to the policy of a built app, when the test asks for that.
 * @template Policy @param {Policy} policy @returns {Policy}
 */
export function withOutcomes(policy) {
  if (!process.env.RECORD_ENDS) return policy
  return {
    ...policy,
    limits: { ...policy.limits, ...outcomeLimits },
    rules: [...policy.rules, ...outcomeRules],
  }
}

// Next.js loads this module once for each bundle.
globalThis.outcomeLatches ??= new Map()

/** @param {string} name */
function latch(name) {
  const latches = globalThis.outcomeLatches
  if (!latches.has(name)) {
    const made = { arrivals: 0 }
    made.opened = new Promise((resolve) => {
      made.open = resolve
    })
    latches.set(name, made)
  }
  return latches.get(name)
}

/** @param {string} base64 */
const bytesOf = (base64) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0))

/** @param {import('../../support/outcome-suite.ts').Script} script */
function bodyOf({ first, last, pausesAt }) {
  if (first === undefined) return 'done'
  if (last === undefined) return bytesOf(first)
  return new ReadableStream({
    start(controller) {
      controller.enqueue(bytesOf(first))
      latch(pausesAt)
        .opened.then(() => {
          controller.enqueue(bytesOf(last))
          controller.close()
        })
        // The client may have left.
        .catch(() => {})
    },
  })
}

/** @param {string | null | undefined} text @param {(cost: number) => unknown} [settle] */
export async function answerScript(text, settle) {
  /** @type {import('../../support/outcome-suite.ts').Script} */
  const script = JSON.parse(text ?? '{}')
  const { opens, waitsAt, together, cost, settlesAt, status, headers } = script
  if (opens) latch(opens).open()
  if (waitsAt && ++latch(waitsAt).arrivals === together) latch(waitsAt).open()
  if (waitsAt) await latch(waitsAt).opened
  if (script.throws) throw new Error('The handler failed, as the test asked.')
  if (settlesAt) latch(settlesAt).opened.then(() => settle(cost))
  else if (cost !== undefined) await settle(cost)
  return new Response(bodyOf(script), { status, headers })
}
