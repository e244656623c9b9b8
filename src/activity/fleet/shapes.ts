// Tests of a value's shape, to be put together.

export type Check = (value: unknown) => boolean

const MAX_TEXT = 1000
/** The last moment that a Date can hold. */
const MAX_TIME = 8.64e15

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const text: Check = (value) => typeof value === 'string' && value.length <= MAX_TEXT
export const flag: Check = (value) => typeof value === 'boolean'
export const count: Check = (value) =>
  typeof value === 'number' && value >= 0 && value <= Number.MAX_SAFE_INTEGER
export const time: Check = (value) => typeof value === 'number' && Math.abs(value) <= MAX_TIME

export function list(each: Check): Check {
  return (value) => Array.isArray(value) && value.every(each)
}

export function tuple(...parts: Check[]): Check {
  return (value) =>
    Array.isArray(value) && value.length === parts.length && parts.every((part, at) => part(value[at]))
}

/** It has no other field, so nothing unchecked comes along. */
export function record(fields: Record<string, Check>): Check {
  const checks = Object.entries(fields)
  return (value) =>
    isRecord(value) &&
    checks.every(([name, check]) => check(value[name])) &&
    Object.keys(value).every((name) => Object.hasOwn(fields, name))
}

export function table(each: Check): Check {
  return (value) =>
    isRecord(value) && Object.entries(value).every(([name, entry]) => text(name) && each(entry))
}

export function optional(check: Check): Check {
  return (value) => value === undefined || check(value)
}

export const same = (names: readonly string[], check: Check): Record<string, Check> =>
  Object.fromEntries(names.map((name) => [name, check]))
