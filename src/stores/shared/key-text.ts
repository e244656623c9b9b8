const UNSAFE = /[^\w.:/@-]/
const EVERY_UNSAFE = new RegExp(UNSAFE, 'g')
const EVERY_ESCAPE = /%(?:u([\da-f]{4})|([\da-f]{2}))/g

function escapeUnit(unit: string): string {
  const code = unit.charCodeAt(0)
  return code < 256 ? `%${code.toString(16).padStart(2, '0')}` : `%u${code.toString(16).padStart(4, '0')}`
}

/**
 * Writes any text in letters, digits and `_ . : / @ - %`, at most three for each byte. No two texts share a
 * result: it works on UTF-16 units, since UTF-8 would merge lone surrogates.
 */
export function encodeKey(key: string): string {
  return UNSAFE.test(key) ? key.replace(EVERY_UNSAFE, escapeUnit) : key
}

export function decodeKey(encoded: string): string {
  return encoded.replace(EVERY_ESCAPE, (_, wide, narrow) =>
    String.fromCharCode(Number.parseInt(wide ?? narrow, 16)),
  )
}
