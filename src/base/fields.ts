import { FieldError, type FieldPath, wrongValue } from './errors.ts'

const MAX_CHOICES = 100

/** Whether `readObject` takes `value`. It may have no prototype, or come from another realm. */
export function isObject(value: unknown): value is object {
  if (!value || typeof value !== 'object') return false
  return !(Array.isArray(value) || value instanceof Promise || value instanceof Map)
}

/** Checks that `value` is a plain object and, when `known` is given, that it has no other field. */
export function readObject<T>(value: T, path: FieldPath, known?: readonly string[]): T & object {
  // These keep their contents out of sight, and would pass for an object that sets nothing.
  if (value instanceof Promise) throw new FieldError('INVALID_OPTION', path, 'is a promise. Await it first.')
  if (value instanceof Map) throw new FieldError('INVALID_OPTION', path, 'is a Map. Write a plain object.')
  if (!isObject(value)) wrongValue(path, value, 'an object')
  for (const field of Object.keys(value)) {
    if (known && !known.includes(field)) {
      throw new FieldError(
        'UNKNOWN_FIELD',
        [...path, field],
        `is not a known field. ${suggest(field, known)}`,
      )
    }
  }
  return value
}

export function readWhole(value: unknown, path: FieldPath, least = 0, code?: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number
  return wrongValue(path, value, `a whole number, ${least} or more`, code)
}

export function readName(name: unknown, path: FieldPath): string {
  if (typeof name === 'string' && /^[\w.:/@-]{1,64}$/.test(name)) return name
  return wrongValue(path, name, '1 to 64 letters, digits or _ . : / @ -')
}

export function readChoice<T extends string>(value: unknown, path: FieldPath, choices: readonly T[]): T {
  return choices.includes(value as T) ? (value as T) : wrongValue(path, value, `one of ${choices.join(', ')}`)
}

export function readFunction<T>(value: T, path: FieldPath): T {
  return value === undefined || typeof value === 'function' ? value : wrongValue(path, value, 'a function')
}

/** Reads a field that takes one value or a list, giving each item its own path. */
export function readList<T, R>(
  value: T | readonly T[] | undefined,
  path: FieldPath,
  read: (item: T, path: FieldPath) => R,
): R[] {
  if (value === undefined) return []
  return Array.isArray(value)
    ? value.map((item, index) => read(item, [...path, index]))
    : [read(value as T, path)]
}

/** Names the choice that `word` is most likely a slip for, or else lists them. */
export function suggest(word: string, choices: readonly string[]): string {
  const letters = (text: string): string[] => [...text.slice(0, 40).toLowerCase()]
  const unshared = (from: string, other: string): number =>
    letters(other).reduce((rest, letter) => rest.replace(letter, ''), letters(from).join('')).length
  const distance = (choice: string): number => unshared(word, choice) + unshared(choice, word)
  const [nearest] = [...choices].sort((a, b) => distance(a) - distance(b))
  if (nearest && distance(nearest) <= Math.min(2, word.length / 2)) return `Did you mean ${nearest}?`
  const more = choices.length > MAX_CHOICES ? ` and ${choices.length - MAX_CHOICES} more` : ''
  return `Choose from: ${choices.slice(0, MAX_CHOICES).join(', ') || '(none)'}${more}.`
}
