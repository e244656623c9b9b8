import { wordsOf } from '../identity.ts'
import { isAbsent } from './kinds.ts'

/** One field of a sample, down all its rows. */
export interface Column {
  /** What a format calls it. */
  name: string
  /** What the log calls it, as lower-case words. Empty for a field that has only a place. */
  label: string
  values: string[]
  /** The values that are not empty or a dash. */
  filled: string[]
}

/** Enough to tell a field's kind, with room for junk. */
const MOST = 0.6

export function createColumn(name: string, label: string, values: string[]): Column {
  return { name, label: wordsOf(label), values, filled: values.filter((value) => !isAbsent(value)) }
}

/** Whether more than a share of the values that a column has are of one kind. */
export function holds({ filled }: Column, isKind: (value: string) => boolean, share: number = MOST): boolean {
  let misses = filled.length * (1 - share)
  for (const value of filled) if (!isKind(value) && --misses <= 0) return false
  return filled.length > 0
}

export function isFilled({ filled, values }: Column, share: number = MOST): boolean {
  return filled.length >= values.length * share
}

/** Those that pass, or all of them if none does. */
export function preferring<T>(all: readonly T[], isBetter: (item: T) => boolean): readonly T[] {
  const better = all.filter(isBetter)
  return better.length > 0 ? better : all
}

export function labelled(pattern: RegExp): (column: Column) => boolean {
  return ({ label }) => pattern.test(label)
}

/** Leaves out each column that only repeats an earlier one, since a choice between them changes nothing. */
export function distinct(columns: readonly Column[], plain = (value: string): unknown => value): Column[] {
  const isSame = (a: Column, b: Column): boolean =>
    a.values.every((value, row) => isAbsent(b.values[row]) || plain(value) === plain(b.values[row]))
  return columns.filter((column, index) => !columns.slice(0, index).some((other) => isSame(other, column)))
}

export function commonest<T>(items: readonly T[]): T | undefined {
  const counts = new Map<T, number>()
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1)
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0]
}
