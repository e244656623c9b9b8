// Readers for the values of a JSON entry.
import { type LogRecord, setHeader } from '../record.ts'

export type Json = Record<string, unknown>

export const isObject = (value: unknown): value is Json => typeof value === 'object' && value !== null

export function parseObject(text: string): Json | undefined {
  try {
    return text[0] === '{' ? JSON.parse(text) : undefined
  } catch {
    return undefined
  }
}

/** A list of texts is joined, as a header that came twice is. */
export function textOf(value: unknown): string {
  if (typeof value === 'string') return value
  if (Array.isArray(value)) return value.filter((each) => typeof each === 'string').join(', ')
  return isObject(value) ? '' : String(value ?? '')
}

export function setHeaders(record: LogRecord, headers: Json): void {
  for (const [key, value] of Object.entries(headers)) {
    const name = key.toLowerCase()
    const texts = Array.isArray(value) ? value.filter((each) => typeof each === 'string') : undefined
    setHeader(record, name, texts?.join(name === 'cookie' ? '; ' : ', ') ?? value)
  }
}

/** Reads `a.b.c`, in which each dot may lead into an object or be part of a key. */
export function valueReader(name: string): (entry: Json) => unknown {
  const steps = name.split('.')
  if (steps.length === 1) return (entry) => entry[name]
  const find = (value: unknown, from: number): unknown => {
    if (from === steps.length) return value
    if (!isObject(value)) return undefined
    for (let to = from + 1; to <= steps.length; to++) {
      const inner = value[to === from + 1 ? steps[from] : steps.slice(from, to).join('.')]
      const found = inner === undefined ? undefined : find(inner, to)
      if (found !== undefined) return found
    }
    return undefined
  }
  return (entry) => find(entry, 0)
}
