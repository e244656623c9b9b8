import { HeadgateError, show } from '../base/errors.ts'

type Fields = Record<string, unknown>

const ASSIGNMENT = /^\s*(?:user\.)?([\w$-]+(?:\.[\w$-]+)*)\s*=(.*)$/s

function readValue(text: string): unknown {
  if (text === 'true' || text === 'false') return text === 'true'
  // Text such as 007 would not be the same key as a number.
  return Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text
}

export function withField(fields: Fields, [name, ...rest]: string[], value: unknown): Fields {
  const inner =
    Object.hasOwn(fields, name) && typeof fields[name] === 'object' ? (fields[name] as Fields) : {}
  return { ...fields, [name]: rest.length > 0 ? withField(inner, rest, value) : value }
}

/** Reads a user's fields as a person types them, such as `org=acme` and `plan.quota=5000`. `label` names the input. */
export function readUserFields(assignments: readonly string[], label: string): Fields {
  return assignments.reduce((fields: Fields, text) => {
    const [, name, value] = ASSIGNMENT.exec(text) ?? []
    if (!name)
      throw new HeadgateError(
        'INVALID_OPTION',
        `${label} has ${show(text)}. Write a name and a value, such as org=acme.`,
      )
    return withField(fields, name.split('.'), readValue(value.trim()))
  }, {})
}
