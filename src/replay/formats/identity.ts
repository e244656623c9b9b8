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
  /(?:^| )(?:end)?user ?id$/,
  /(?:^| )user$/,
  /(?:^| )user ?name$/,
  /^(?:uid|sub|principal|requester)$|(?:^| )(?:user|claims?|jwt|auth) (?:sub|uid|email)$/,
  /(?:^| )(?:customer|consumer)(?: id)?$/,
]
export const API_KEY_NAMES: readonly RegExp[] = [/(?:^| )api ?key$/, /(?:^| )(?:api ?)?key (?:id|name)$/]

/** A flag about the caller, or the name or key with which the app reaches a service of its own. */
const NOT_AN_IDENTITY = /\b(?:is|has|db|database|sql|process|os|kms|encryption|signing|idempotency|cache)\b/
/** The user whom a request is about, who need not be the one who sent it. */
const NOT_THE_CALLER = /\b(?:params?|body|query|target)\b/

export function identityRole(name: string): 'user' | 'api-key' | undefined {
  const words = wordsOf(name)
  if (NOT_AN_IDENTITY.test(words)) return undefined
  if (USER_NAMES.some((pattern) => pattern.test(words)))
    return NOT_THE_CALLER.test(words) ? undefined : 'user'
  return API_KEY_NAMES.some((pattern) => pattern.test(words)) ? 'api-key' : undefined
}
