// The names under which logs hold a user or an API key.

/** `req.headers.X-Api-Key` and `reqHeadersXApiKey` both become `req headers x api key`. */
export function wordsOf(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replace(/([A-Z])([A-Z][a-z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim()
}

/** The surest name comes first. */
export const USER_NAMES: readonly RegExp[] = [
  /(?:^| )user ?id$/,
  /(?:^| )user$/,
  /(?:^| )user ?name$/,
  /^(?:uid|sub|principal|requester)$|(?:^| )(?:user|claims?|jwt|auth) (?:sub|uid|email)$/,
  /(?:^| )(?:customer|consumer)(?: id)?$/,
]
export const API_KEY_NAMES: readonly RegExp[] = [/(?:^| )api ?key$/, /(?:^| )(?:api ?)?key (?:id|name)$/]

export function identityRole(name: string): 'user' | 'api-key' | undefined {
  const words = wordsOf(name)
  if (USER_NAMES.some((pattern) => pattern.test(words))) return 'user'
  return API_KEY_NAMES.some((pattern) => pattern.test(words)) ? 'api-key' : undefined
}
