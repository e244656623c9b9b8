import { type Column, holds, isFilled } from './columns.ts'
import { isErrorLevel, isPrivateAddress } from './kinds.ts'
import { CLIENT, type Finding, type Layout } from './roles.ts'
import { zoneApart } from './times.ts'

export interface Choice {
  /** As `--format` takes it. */
  format: string
  meaning: string[]
}

/** What came of reading a sample in one syntax. */
export interface Attempt extends Omit<Finding, 'layouts'> {
  choices: Choice[]
  /** How many fields have a role. */
  roles: number
  /** Why the sample does not seem to be traffic, though it has a time and a client. */
  objection?: string
  /** One row's time, as the log writes it. */
  stamp?: string
  /** A zone that the log gives apart from its times. */
  zone?: string
}

/** pino and Bunyan write a level as a number, from 40 for a warning. */
const isErrors = (column: Column): boolean =>
  isFilled(column, 1) &&
  holds(column, (value) => isErrorLevel(value) || (column.label === 'level' && /^[456]0$/.test(value)), 0.99)

/** Private addresses are as likely an upstream's, unless their name or their place before the request says otherwise. */
function mayBeServer({ roles }: Layout, columns: readonly Column[]): boolean {
  const placeOf = (...wanted: string[]): number =>
    columns.findIndex((column) => wanted.includes(roles.get(column) ?? ''))
  const [client, target] = [placeOf('client'), placeOf('request', 'path')]
  const { label, filled } = columns[client]
  const isVouchedFor = label ? CLIENT.test(label) || /\bip\b|forward|xff/.test(label) : client < target
  return target >= 0 && !isVouchedFor && filled.every(isPrivateAddress)
}

function objectionTo(layouts: readonly Layout[], columns: readonly Column[]): string | undefined {
  if (columns.some(isErrors)) return 'It looks like an error log: every entry is an error or a warning.'
  return layouts.length > 0 && layouts.every((layout) => mayBeServer(layout, columns))
    ? "Its only IP addresses are private ones, and nothing shows that they are the clients' and not a server's."
    : undefined
}

export function attemptOf(
  { layouts, ...finding }: Finding,
  columns: readonly Column[],
  write: (layout: Layout) => string,
): Attempt {
  const time = [...(layouts[0]?.roles ?? [])].find(([, role]) => role === 'time')?.[0]
  return {
    ...finding,
    choices: layouts.map((layout) => ({ format: write(layout), meaning: layout.meaning })),
    roles: [...(layouts[0]?.roles.keys() ?? [])].filter(({ filled }) => filled.length > 0).length,
    objection: objectionTo(layouts, columns),
    stamp: time?.filled[0],
    zone: time && zoneApart(time, columns),
  }
}
