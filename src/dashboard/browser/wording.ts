const REASONS: Record<string, string> = {
  limit: 'Over a limit',
  challenge: 'Challenged',
  'challenge-failed': 'Solution rejected',
  banned: 'Banned',
  'too-costly': 'Too costly for a limit',
  'store-down': 'Store down',
  'store-busy': 'Store busy',
  'missing-key': 'No key',
  address: 'Address not allowed',
  'list-unavailable': 'Allow list not loaded',
  bot: 'Bot',
  trap: 'Asked for a trap',
  maintenance: 'Maintenance',
  overloaded: 'Shed in an overload',
  'cross-site': 'From another site',
  'sign-in': 'Not signed in',
  forbidden: 'Not permitted',
  'identify-failed': 'Could not identify',
  'rule-failed': 'A rule failed',
  plugin: 'Answered by a plugin',
}

export const capitalised = (text: string): string => text.replace(/^./, (letter) => letter.toUpperCase())

export const reasonInWords = (reason: string): string =>
  REASONS[reason] ?? capitalised(reason.replaceAll('-', ' '))

/** What an action or a route handler asks for itself is no rule of the policy, and has no name of its own. */
export const ruleInWords = (rule: string): string =>
  rule === 'handler' ? 'set by the action or handler' : `rule ${rule}`

const HALF_YEAR_MS = 182 * 86_400_000
const CLOCK = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const

export function clock(time: number, withSeconds = true): string {
  return new Date(time).toLocaleTimeString('en-GB', { ...CLOCK, ...(withSeconds && { second: '2-digit' }) })
}

export function dayAndClock(time: number, timeZone?: string): string {
  const year = Math.abs(time - Date.now()) > HALF_YEAR_MS ? 'numeric' : undefined
  return new Date(time).toLocaleString('en-GB', { day: 'numeric', month: 'short', year, ...CLOCK, timeZone })
}

/** In its two largest units, such as `14 min 32 s`. */
export function timeLeft(ms: number): string {
  const seconds = Math.max(0, Math.ceil(ms / 1000))
  const [minutes, hours, days] = [60, 3600, 86_400].map((unit) => Math.floor(seconds / unit))
  if (days > 0) return `${days} d ${hours % 24} h`
  if (hours > 0) return `${hours} h ${minutes % 60} min`
  return minutes > 0 ? `${minutes} min ${seconds % 60} s` : `${seconds} s`
}
