// How figures and users' own text are written, in the terminal and on a page alike.

/** Controls, which a terminal would obey, and marks that hide text or turn it round. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) => {
    const hex = (char.codePointAt(0) as number).toString(16)
    return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u{${hex}}`
  })
}

/** JSON that is safe to print: it means the same, with every unprintable character as an escape. */
export function printableJson(value: unknown, indent?: number): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`
  return JSON.stringify(value, undefined, indent).replace(UNPRINTABLE, (char) =>
    char === '\n' ? char : char.split('').map(escapeUnit).join(''),
  )
}

export function figure(count: number): string {
  return String(count).replace(/\B(?=(?:\d{3})+$)/g, ',')
}

export function counted(count: number, noun: string): string {
  return `${figure(count)} ${noun}${count === 1 ? '' : 's'}`
}

/** Never rounds some to none, or most to all. */
export function percent(part: number, whole: number): string {
  if (part === 0 || part === whole) return part === 0 ? '0%' : '100%'
  const share = (100 * part) / whole
  return share < 0.1 ? '<0.1%' : share > 99.9 ? '>99.9%' : `${share.toFixed(1)}%`
}

/** `2026-12-21 14:03:35`, in UTC, from an ISO time. */
export function moment(iso: string): string {
  return iso.slice(0, -'.000Z'.length).replace('T', ' ')
}

const UNITS: [name: string, ms: number][] = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
  ['second', 1000],
]

/** `30 minutes`, in the largest unit that divides it. */
export function span(ms: number): string {
  const [name, size] = UNITS.find(([, each]) => ms % each === 0) ?? ['millisecond', 1]
  return counted(ms / size, name)
}

/** Rounded up to a unit that a person would use. JSON gives null for a length without end. */
export function roughly(ms: number | null | undefined): string {
  if (typeof ms !== 'number') return 'ever'
  const unitMs = [86_400_000, 3_600_000, 60_000].find((unit) => ms > 2 * unit) ?? 1000
  return span(Math.max(1, Math.ceil(ms / unitMs)) * unitMs)
}
