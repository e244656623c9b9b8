import { type Duration, readDuration } from '../../base/duration.ts'
import { FieldError, type FieldPath, wrongValue } from '../../base/errors.ts'
import { readFunction, readObject, readWhole } from '../../base/fields.ts'
import type { SecurityKind } from '../../core/events.ts'
import { readMatching } from '../../core/policy/values.ts'
import type { AnyGate, BackgroundOptions } from '../attach.ts'

/** `'store'`, `'upstream'` and `'list'` cover going down and coming back. Each `'threshold'` event is an alert of its own. */
export type AlertTopic =
  | 'refused'
  | 'would-refuse'
  | 'delayed'
  | 'would-delay'
  | 'challenge-solved'
  | 'ban'
  | 'unban'
  | 'override'
  | 'clear-override'
  | 'reset'
  | 'maintenance'
  | 'error'
  | 'store'
  | 'upstream'
  | 'list'
  | 'threshold'
  | 'unsettled'
  | `security.${SecurityKind}`

export interface AlertOptions extends BackgroundOptions {
  /** Without a gate, give events to `notify`. */
  gate?: AnyGate
  url: string
  /** `whsec_` and at least 24 random bytes in base64. `false` sends unsigned, as for Slack. */
  secret: string | false
  /** How many events of a topic within `window` raise an alert. `false` silences a topic. */
  thresholds?: Partial<Record<AlertTopic, number | false>>
  /** Default 1 minute. */
  window?: Duration
  /** How long after an alert further events of its topic are gathered into one. Default 5 minutes. */
  cooldown?: Duration
  /** Further tries of a failed delivery, up to 10. Default 3. */
  retries?: number
  /** Names this site or server in each alert. */
  name?: string
}

export interface AlertSettings {
  readonly url: string
  readonly key: Uint8Array | undefined
  readonly thresholds: Readonly<Record<AlertTopic, number | false>>
  readonly windowMs: number
  readonly cooldownMs: number
  readonly retries: number
  readonly name: string
}

const THRESHOLDS: AlertSettings['thresholds'] = {
  refused: 100,
  'would-refuse': false,
  delayed: false,
  'would-delay': false,
  'challenge-solved': false,
  ban: 1,
  unban: false,
  override: false,
  'clear-override': false,
  reset: false,
  maintenance: 1,
  error: 10,
  store: 1,
  upstream: 1,
  list: 1,
  threshold: 1,
  unsettled: 100,
  'security.sign-in': false,
  'security.failure': 50,
  'security.lock': 1,
  'security.sign-out': false,
  'security.revocation': false,
  'security.new-device': false,
}

const FIELDS = [
  'gate',
  'url',
  'secret',
  'thresholds',
  'window',
  'cooldown',
  'retries',
  'name',
  'waitUntil',
  'onWarning',
]
const SECRET = /^whsec_((?:[A-Za-z\d+/]{4}){8,}(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?)$/

// Neither of these errors quotes the value: a Slack URL is as secret as a key.

function readUrl(url: unknown, path: FieldPath): string {
  const parsed = typeof url === 'string' && URL.canParse(url) ? new URL(url) : undefined
  if (parsed && /^https?:$/.test(parsed.protocol) && !parsed.username && !parsed.password) return parsed.href
  throw new FieldError('INVALID_OPTION', path, 'must be an http or https URL, without a user or password.')
}

function readKey(secret: unknown, path: FieldPath): Uint8Array | undefined {
  if (secret === false) return undefined
  const encoded = typeof secret === 'string' && SECRET.exec(secret.trim())?.[1]
  if (encoded) return Uint8Array.from(atob(encoded), (byte) => byte.charCodeAt(0))
  const fix =
    'Make one with: echo whsec_$(openssl rand -base64 32). For a receiver that checks none, set it to false.'
  throw new FieldError('INVALID_OPTION', path, `must be whsec_ and 24 or more bytes in base64. ${fix}`)
}

function readThresholds(given: object, path: FieldPath): AlertSettings['thresholds'] {
  const own = Object.entries(readObject(given, path, Object.keys(THRESHOLDS)))
    .filter(([, count]) => count !== undefined)
    .map(([topic, count]) => [topic, count !== false && readWhole(count, [...path, topic], 1)])
  const thresholds = { ...THRESHOLDS, ...Object.fromEntries(own) }
  if (thresholds.threshold > 1)
    wrongValue([...path, 'threshold'], thresholds.threshold, '1 or false, since each is sent on its own')
  return thresholds
}

export function readAlertOptions(value: unknown, path: FieldPath): AlertSettings {
  const options = readObject(value as AlertOptions, path, FIELDS)
  const { thresholds = {}, window = '1m', cooldown = '5m', retries = 3, name = 'headgate' } = options
  const at = (field: string): FieldPath => [...path, field]
  readFunction(options.waitUntil, at('waitUntil'))
  readFunction(options.onWarning, at('onWarning'))
  if (readWhole(retries, at('retries')) > 10) wrongValue(at('retries'), retries, 'from 0 to 10')
  return {
    url: readUrl(options.url, at('url')),
    key: readKey(options.secret, at('secret')),
    thresholds: readThresholds(thresholds, at('thresholds')),
    windowMs: readDuration(window, at('window')),
    cooldownMs: readDuration(cooldown, at('cooldown')),
    retries,
    name: readMatching(name, at('name'), /^\P{Cc}{1,100}$/u, 'up to 100 characters on one line'),
  }
}
