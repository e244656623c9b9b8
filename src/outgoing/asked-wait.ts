// Reads how long a 429 or 503 asks its caller to stay away. Every header comes from outside, and may hold anything.

const NUMBER = /^\d+(?:\.\d+)?$/
/** As Go writes a duration, such as `6m0s` or `20ms`. */
const DURATION = /^(?:\d+(?:\.\d+)?(?:ms|s|m|h))+$/
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 }
/** `Date.parse` finds a date in almost any text, such as `-5`. */
const TIME_OF_DAY = /\d\d:\d\d:\d\d/
const ZONE = /(?:GMT|UTC|Z|[+-]\d\d:?\d\d)$/i
/** A Unix time in September 2001. Nobody asks for a wait of this many seconds. */
const UNIX_TIME_FROM = 1e9
const RESET_HEADER = /^(?:x-|anthropic-)?rate-?limit-(?:[a-z-]+-)?reset(?:-[a-z-]+)?$/

/** One of the API's limits. */
interface Reset {
  readonly waitMs: number | undefined
  readonly isSpent: boolean
  /** It counts tokens, so it may refuse a call while some are left. */
  readonly isOfTokens?: boolean
}

function readNumber(text: string | null | undefined, unitMs: number): number | undefined {
  return NUMBER.test(text ?? '') ? Number(text) * unitMs : undefined
}

/** A gateway may add a header that the API has set too, and `fetch` joins the two with a comma. */
function readLongest(text: string | null, unitMs: number): number | undefined {
  const numbers = (text ?? '').split(',').map((each) => readNumber(each.trim(), unitMs) ?? Number.NaN)
  const longest = numbers.reduce((one, other) => Math.max(one, other))
  return Number.isNaN(longest) ? undefined : longest
}

function readTime(text: string | null): number {
  // One of HTTP's three formats names no zone, and means UTC.
  return text && TIME_OF_DAY.test(text) ? Date.parse(ZONE.test(text) ? text : `${text} GMT`) : Number.NaN
}

/** A time that has passed says nothing about when to come back. */
const untilTime = (time: number, now: number): number | undefined => (time > now ? time - now : undefined)

/** Now by the API's clock. `Date` is in whole seconds, so within its second our own clock knows better. */
function theirNow(headers: Headers, now: number): number {
  const date = readTime(headers.get('date'))
  return now < date || now >= date + 1000 ? date : now
}

function readReset(text: string, now: number): number | undefined {
  if (DURATION.test(text)) {
    const parts = Array.from(text.matchAll(/([\d.]+)(ms|s|m|h)/g))
    return parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNIT_MS[unit], 0)
  }
  const number = readNumber(text, 1)
  if (number === undefined) return untilTime(readTime(text), now)
  if (number < UNIX_TIME_FROM) return number * 1000
  return untilTime(number < UNIX_TIME_FROM * 1000 ? number * 1000 : number, now)
}

const isSpent = (remaining: string | null | undefined): boolean => !(Number(remaining) >= 1)

/** `"api";r=0;t=30` for each limit, or in an earlier draft `limit=100, remaining=0, reset=30`. */
function readRateLimit(text: string): Reset[] {
  const bare = text.replace(/"(?:[^"\\]|\\.)*"?/g, '')
  return (bare.includes('reset=') ? [bare] : bare.split(',')).map((item) => ({
    waitMs: readNumber(/\b(?:t|reset)=([^\s;,]*)/.exec(item)?.[1], 1000),
    isSpent: isSpent(/\b(?:r|remaining)=([^\s;,]*)/.exec(item)?.[1]),
  }))
}

function longest(resets: readonly Reset[]): number | undefined {
  return Math.max(0, ...resets.map(({ waitMs }) => waitMs ?? 0)) || undefined
}

/** APIs send these with every response, so only a limit that can have caused the refusal counts. */
function untilReset({ headers, status }: Response, now: number): number | undefined {
  const resets = readRateLimit(headers.get('ratelimit') ?? '')
  for (const [name, text] of headers) {
    if (!RESET_HEADER.test(name)) continue
    resets.push({
      waitMs: readReset(text, now),
      isSpent: isSpent(headers.get(name.replace(/reset(?:-after)?/, 'remaining'))),
      isOfTokens: name.includes('tokens'),
    })
  }
  return (
    longest(resets.filter((each) => each.isSpent)) ??
    longest(resets.filter((each) => each.isOfTokens && status === 429))
  )
}

/** In milliseconds, with no upper bound. Nothing when the response does not say, or says nothing that makes sense. */
export function askedWaitMs(response: Response, ownNow: number): number | undefined {
  const { headers } = response
  const now = theirNow(headers, ownNow)
  const retryAfter = headers.get('retry-after')
  const waitMs =
    readLongest(headers.get('retry-after-ms'), 1) ??
    readLongest(retryAfter, 1000) ??
    untilTime(readTime(retryAfter), now) ??
    untilReset(response, now)
  return waitMs === undefined ? undefined : Math.ceil(waitMs)
}
