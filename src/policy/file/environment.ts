import { FieldError, type FieldPath } from '../../base/errors.ts'

/** It also matches one that is never closed, which would otherwise be searched again from each `$` within. */
const REFERENCE = /\$(\$)?\{([A-Za-z_]\w*)(?::-([^}]*))?\}?/g
/** Fields whose values may be all digits and still text. */
const TEXT_FIELDS = ['secret', 'issuer', 'audience', 'role', 'permission', 'tier', 'name', 'message']

function expandText(text: string, path: FieldPath): unknown {
  const expanded = text.replace(
    REFERENCE,
    (whole, escaped: string | undefined, name: string, fallback?: string) => {
      if (!whole.endsWith('}')) return whole
      if (escaped) return whole.slice(1)
      const value = process.env[name] || fallback
      if (value !== undefined) return value
      throw new FieldError(
        'MISSING_ENV',
        path,
        `uses \${${name}}, which is not set. Set it, or write \${${name}:-default}.`,
      )
    },
  )
  const isWholeValue = expanded !== text && text.replace(REFERENCE, '') === ''
  const staysText = !isWholeValue || path.some((step) => TEXT_FIELDS.includes(step as string))
  return !staysText && /^(?:true|false|0|[1-9]\d{0,14})$/.test(expanded) ? JSON.parse(expanded) : expanded
}

/** A copy of parsed data, with each text in it replaced. */
export function mapText(value: unknown, replace: typeof expandText, path: FieldPath = []): unknown {
  if (typeof value === 'string') return replace(value, path)
  if (Array.isArray(value)) return value.map((item, index) => mapText(item, replace, [...path, index]))
  if (!value || typeof value !== 'object') return value
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapText(item, replace, [...path, key])]),
  )
}

/** Expands `${NAME}` and `${NAME:-default}` in values, after parsing, so that a variable cannot add fields. */
export const expandEnvironment = (value: unknown): unknown => mapText(value, expandText)
