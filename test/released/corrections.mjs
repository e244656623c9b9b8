// The corrected faults: the only differences from the recording that are allowed. Keep each as narrow as its fault.
// `allows` gets the scenario, step, way and field, the field's text as it `was` and `is`, and all the step's
// fields `before` and `after`.

/** The most that the scenarios' logs round by: 2 seconds, or a hundredth of a long window. */
const roundingOf = (windowSeconds) => Math.max(2, windowSeconds / 100)

/** The released header, with each reset that only rounding took past its limit's window cut to that window. */
function cutToWindows(header, policies) {
  const windows = [...policies.matchAll(/;w=(\d+)/g)].map(([, seconds]) => Number(seconds))
  return header.replace(/(?<=;[tw]=)\d+/g, (reset) => {
    const window = windows.shift()
    return reset > window && reset <= window + roundingOf(window) ? window : reset
  })
}

function offersEveryField(was = '', is = '') {
  const [released, today] = [was, is].map((text) => /^(.* UNKNOWN_FIELD: .* Choose from: )(.*)\.$/.exec(text))
  if (!released || released[1] !== today?.[1]) return false
  return released[2].split(', ').every((name) => today[2].split(', ').includes(name))
}

const isNewWarning = (code, { field, was }) => field === `warning.${code}.0` && was === undefined

/** A step's calls to the store and its events, in order, less those that `isAdded` picks. */
function recordsOf(fields, kind, isAdded) {
  const records = []
  for (const [field, text] of Object.entries(fields)) {
    const [, index] = new RegExp(`^${kind}\\.(\\d+)`).exec(field) ?? []
    if (index) records[index] = `${records[index] ?? ''}${text}\n`
  }
  return records.filter((record) => !isAdded.test(record)).join('')
}

/** A stage or a header without the figures for what remains and when it resets. */
const withoutStanding = (text = '') =>
  text.replace(/\d+(?= of \d+ left)|(?<=;[rtaw]=|remaining=|reset=|-(?:remaining|reset)",")\d+/g, 'N')

/**
 * A replay's summary with single spaces, less its rows of nobody refused, and less what it now says of shadow limits
 * above the released figures.
 */
function withoutMisleadingParts(summary, { refused, shadowRefused }) {
  const blocks = summary.trimEnd().replace(/ {2,}/g, '  ').split('\n\n')
  const isRanking = (block) => /^Top (?:clients|paths) /.test(block)
  return blocks
    .filter((block) => !(shadowRefused && /^(?:Clients|Paths) in shadow mode /.test(block)))
    .filter((block) => !(shadowRefused && !refused && isRanking(block)))
    .map((block, at) => {
      if (isRanking(block) && refused) return block.replace(/\n.* {2}0 {2}0%(?=\n|$)/g, '')
      if (!shadowRefused) return block
      const lead = /^Out of shadow mode, .*\nAs the policy stands: .*|^.* would be refused.*/
      return at === 1 ? block.replace(lead, '') : block.replace(/\n\+ Refused .*/, '')
    })
    .join('\n\n')
}

function correctsReplay({ field, was, is, before }) {
  // New fields only.
  if (was === undefined)
    return (
      (/^json\.(?:withoutStatus|leftOut)$/.test(field) && is === '0') ||
      (field.startsWith('json.gaps.') && before['json.withoutPath'] !== '0') ||
      (field.startsWith('json.shadowChange.') && 'json.shadow.0' in before)
    )
  if (field === 'stderr') return is?.replace(/^headgate: \d+ requests had no usable path, .*\n/m, '') === was
  if (field !== 'stdout' || !was.startsWith('Log ') || is === undefined) return false
  const facts = {
    refused: !was.includes('Nothing would be refused'),
    shadowRefused: /^Limits in shadow mode .*\n.* [1-9]\d*$/m.test(was),
  }
  return withoutMisleadingParts(was, facts) === withoutMisleadingParts(is, facts)
}

export const CORRECTIONS = [
  {
    reason:
      "A replay's headline hid what a shadow limit would refuse, its lists of the most refused had others in them, and its JSON did not count what went unread.",
    allows: (difference) =>
      /^replay(?: --json| --rejected)?$/.test(difference.step) && correctsReplay(difference),
  },
  {
    reason: "A running gate's explanation left out the request's own charge. It has gained fields too.",
    allows: ({ step, field, was, is }) =>
      step.startsWith('dashboard explain ') &&
      (was === undefined
        ? /^json\.(?:summary|assumptions|doubts|delayMs|time)\b/.test(field)
        : /^json\.(?:stages|headers)\./.test(field) &&
          !was.includes('ratelimit-policy') &&
          withoutStanding(was) === withoutStanding(is)),
  },
  {
    reason: 'A reset left no trace. It now looks at what it forgets, and is an event.',
    allows: ({ field, before, after }) =>
      /^(?:store|event)\./.test(field) &&
      /^\w+ reset$/.test(before['store.0']) &&
      recordsOf(before, 'store', /^$/) === recordsOf(after, 'store', /^\w+ peek\n/) &&
      recordsOf(before, 'event', /^$/) === recordsOf(after, 'event', /"type":"reset"/),
  },
  {
    reason: 'A ban left no trace of who made it. The audit log has keys of its own.',
    allows: ({ field, was }) =>
      was === undefined && /^key\.headgate:1:doc:.*:controls\/head(?:\/copy)?$/.test(field),
  },
  {
    reason:
      "A sliding log's rounding showed in RateLimit as a reset beyond the window, such as t=61 beside w=60.",
    allows: ({ field, was, is, before }) =>
      field === 'header.ratelimit' && was && is === cutToWindows(was, before['header.ratelimit-policy']),
  },
  {
    reason: 'Requests that did not fit trustProxy shared a budget with no warning.',
    allows: (difference) =>
      /^trustProxy |^conditions$/.test(difference.scenario) &&
      isNewWarning('TRUST_PROXY_MISMATCH', difference),
  },
  {
    reason: 'With no locales set, /fr/admin missed the guard on /admin with no warning.',
    allows: (difference) =>
      difference.scenario === 'preflights with no cors field' && isNewWarning('LOCALES_NOT_SET', difference),
  },
  {
    reason:
      'On Cloud Run, gcp let a client choose its address, so the list of platforms has gained cloud-run.',
    allows: ({ field, was, is }) => field === 'outcome' && is === was?.replace(' gcp,', ' gcp, cloud-run,'),
  },
  {
    reason: 'The list of known fields grows, as it has by functionTimeout, and its order is no promise.',
    allows: ({ field, was, is }) => field === 'outcome' && offersEveryField(was, is),
  },
  {
    reason: 'The list of what a limit can count by has grown.',
    allows: ({ field, was, is }) =>
      field === 'outcome' &&
      is ===
        was
          ?.replace(" route, 'header:", " route, country, network, 'user.FIELD', 'header:")
          .replace("'param:NAME' or", "'param:NAME', 'query:NAME' or"),
  },
  {
    reason: 'The list of what require takes has gained { tier }.',
    allows: ({ field, was, is }) =>
      field === 'outcome' && is === was?.replace('{ permission } or', '{ permission }, { tier } or'),
  },
  {
    reason: "A full concurrency limit gave its lease's 10 minutes as the time to wait.",
    allows: ({ scenario, was, is }) =>
      scenario === 'concurrency' &&
      is ===
        was
          ?.replace(
            'You have sent too many requests. Try again in 10 minutes.',
            'Too many requests are in progress. Try again when one has finished.',
          )
          .replace(/"retryAfter":\d+,/, '$&"inProgress":true,')
          .replace('refuses for 600 s', 'refuses until a request in progress has finished'),
  },
]

/** Declarations that are written another way, and accept all that they did. */
export const RESPELLED_DECLARATIONS = [
  // The details of the analytics have gained fields, and keep all that they had.
  { was: 'typeof DIMENSIONS, Ranked[]>;', is: 'typeof DIMENSIONS, Ranked[]> & ExtendedDetails;' },
  // Each of these extends BanScope with optional fields.
  { was: "'forever', scope?: BanScope)", is: "'forever', options?: BanOptions)" },
  { was: 'unban(client: string, scope?: BanScope)', is: 'unban(client: string, options?: UnbanOptions)' },
  { was: 'reset(client: string, scope?: BanScope)', is: 'reset(client: string, options?: ResetOptions)' },
  // A window's sizes may now be computed, so they moved to LimitWindow. api.test.ts compiles the released forms.
  {
    was: "extends Omit<BudgetOptions, 'limit'> {\n    limit?: number | Computed<number, AppUser>;",
    is: "extends Omit<BudgetOptions, keyof WindowOptions | 'limits'>, LimitWindow<AppUser>, LimitFields<AppUser> {",
  },
  // DashboardInput is DashboardOptions with a wider `authorize`.
  { was: 'createDashboard(options: DashboardOptions)', is: 'createDashboard(options: DashboardInput)' },
  // Raw is unknown until an app says otherwise.
  { was: 'readonly raw: unknown;', is: 'readonly raw: Raw;' },
  { was: '(request: Request, raw: unknown)', is: '(request: Request, raw: Raw)' },
  { was: 'Partial<Record<Kind, {', is: 'Partial<Record<MessageKind, {' },
  {
    was: 'type Kind = keyof typeof USUAL_LIMITS;',
    is: "type MessageKind = 'magicLink' | 'activation' | 'passwordReset' | 'code';",
  },
  {
    was: 'const USUAL_LIMITS: {\n    magicLink: number;\n    activation: number;\n    passwordReset: number;\n    code: number;\n};',
    is: '',
  },
]
