import type { RequestView } from './view.ts'

/** Spaces and tabs only: with other blanks trimmed too, one cookie's name could pass for another's. */
function trim(text: string): string {
  let start = 0
  let end = text.length
  while (start < end && ' \t'.includes(text[start])) start++
  while (end > start && ' \t'.includes(text[end - 1])) end--
  return text.slice(start, end)
}

function decode(value: string): string {
  try {
    return decodeURIComponent(value)
  } catch {
    return value
  }
}

/** A cookie's value, decoded if it can be and without its quotes. Of several with one name, the first. */
export function cookieOf(view: RequestView, name: string): string | undefined {
  const header = view.header('cookie')
  if (!header?.includes(name)) return undefined
  for (const pair of header.split(';')) {
    const equals = pair.indexOf('=')
    if (equals >= 0 && trim(pair.slice(0, equals)) === name)
      return decode(trim(pair.slice(equals + 1))).replace(/^"(.*)"$/, '$1')
  }
  return undefined
}
