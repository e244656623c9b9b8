import { type Column, holds, isFilled } from './columns.ts'
import { isErrorLevel } from './kinds.ts'
import type { Finding, Layout } from './roles.ts'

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
}

export function attemptOf(
  { layouts, ...finding }: Finding,
  columns: readonly Column[],
  write: (layout: Layout) => string,
): Attempt {
  const isOfErrors = columns.some((column) => isFilled(column, 1) && holds(column, isErrorLevel, 0.99))
  return {
    ...finding,
    choices: layouts.map((layout) => ({ format: write(layout), meaning: layout.meaning })),
    roles: [...(layouts[0]?.roles.keys() ?? [])].filter(({ filled }) => filled.length > 0).length,
    objection: isOfErrors ? 'It looks like an error log: every entry is an error or a warning.' : undefined,
    stamp: [...(layouts[0]?.roles ?? [])].find(([, role]) => role === 'time')?.[0].filled[0],
  }
}
