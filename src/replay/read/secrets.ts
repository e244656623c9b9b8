// Hides what may be a credential in text that is quoted from a log.

const MASK = '***'
const NAME = '(?:key|token|secret|passw(?:or)?d|signature|session|authorization|cookie|jwt)(?:[_-]?id)?'
/** Each keeps its first group, which says what was there. */
const SECRETS: readonly RegExp[] = [
  /\b((?:Bearer|Basic) |\w{2,10}:\/\/[^\s/:@]{0,64}:(?=[^\s/@]+@))[^\s"'\\,;@]+/g,
  new RegExp(
    String.raw`(${NAME}\\?["']?(?:=|: ?)\[?\\?["']?(?:(?:Bearer|Basic|Token) )?)[^\s"'\\&,;}\]]{2,}`,
    'gi',
  ),
  /\b([sprw]k[_-])[\w-]{4,}/g,
  // Nothing names a key in a column or a bare field, so any long run of letters and figures may be one.
  /(?<![\w+-])()(?=[\w+-]*\d)(?=[\w+-]*[a-z])[\w+-]{20,}/gi,
]
/** More than any message quotes, so that a key is not cut to a length at which it passes for a word. */
const LOOKED_AT = 400

/** The start of `text`, with its keys, tokens and passwords masked. */
export function masked(text: string): string {
  return SECRETS.reduce((rest, secret) => rest.replace(secret, `$1${MASK}`), text.slice(0, LOOKED_AT))
}
