import { type Issue, pathOfIssue, type Schema, type Validation } from './schema.ts'

// A form sends only text and files, and nothing at all for an unticked box. A Standard Schema cannot be asked
// what it wants, but its complaints say so, and those are what the values are converted by.

/** A missing group, then its list, then the list's items. */
const MAX_ROUNDS = 3
const NUMBER = /^-?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i
const YES = ['on', 'true', '1', 'yes']
const NO = ['off', 'false', '0', 'no', '']

function asBoolean(value: unknown): unknown {
  // A hidden field of the same name, before or after a checkbox, stands for its unticked state.
  const sent = [value ?? ''].flat() as string[]
  if (!sent.every((each) => YES.includes(each) || NO.includes(each))) return value
  return sent.some((each) => YES.includes(each))
}

function converted(value: unknown, expected: string): unknown {
  if (expected === 'boolean') return asBoolean(value)
  if (expected === 'array') return value === undefined ? [] : Array.isArray(value) ? value : [value]
  if (expected === 'object') return value ?? {}
  if (typeof value !== 'string' || !['number', 'bigint', 'date'].includes(expected)) return value
  const text = value.trim()
  if (text === '') return undefined
  if (expected === 'bigint') return /^-?\d{1,400}$/.test(text) ? BigInt(text) : value
  if (expected === 'number') return NUMBER.test(text) ? Number(text) : value
  // A time without a zone would be read in the server's, so it is left for the schema to judge.
  const isDate = /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$/.test(text)
  return isDate && new Date(text.slice(0, 10)).toJSON()?.startsWith(text.slice(0, 10))
    ? new Date(text)
    : value
}

const scalarType = (value: unknown): string | undefined =>
  typeof value === 'object' ? undefined : typeof value

/** The type that an issue asks for. A literal, such as the `true` of a box that must be ticked, asks for its own. */
function typeWanted(issue: Issue): string | undefined {
  const { expected, values, type } = issue as { expected?: unknown; values?: unknown; type?: unknown }
  // Zod 4 lists the values, Zod 3 gives the value, and Valibot writes it out.
  if (Array.isArray(values)) return scalarType(values[0])
  if (typeof expected !== 'string') return scalarType(expected)
  if (type !== 'literal') return expected.toLowerCase().replace(/^an? /, '')
  return NUMBER.test(expected) ? 'number' : ['true', 'false'].includes(expected) ? 'boolean' : undefined
}

/** Converts the value that an issue is about. False when there is nothing to change. */
function mend(fields: object, issue: Issue): boolean {
  const expected = typeWanted(issue)
  const path = pathOfIssue(issue)
  const name = path.pop()
  if (expected === undefined || name === undefined) return false
  const own = (parent: unknown, step: string): unknown =>
    Object.hasOwn(Object(parent), step) ? (parent as Record<string, unknown>)[step] : undefined
  const parent = path.reduce(own, fields)
  if (typeof parent !== 'object' || parent === null || name === '__proto__') return false
  const before = own(parent, name)
  const after = converted(before, expected)
  if (after === before) return false
  Object.assign(parent, { [name]: after })
  return true
}

/** Validates a parsed form, converting its text to the booleans, numbers, dates and lists that the schema wants. */
export async function validateForm(schema: Schema, fields: object): Promise<Validation> {
  for (let round = 0; ; round++) {
    const validation = await schema['~standard'].validate(fields)
    if (!validation.issues || round === MAX_ROUNDS) return validation
    if (validation.issues.filter((issue) => mend(fields, issue)).length === 0) return validation
  }
}
