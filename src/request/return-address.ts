const SITE = 'http://site.invalid'
const LONGEST = 2048

/**
 * Checks a return address, such as the `next` parameter of a sign-in page. Gives back a path on this site,
 * with its query and fragment, or else `fallback`.
 */
export function safeReturnPath(candidate: unknown, fallback = '/'): string {
  if (typeof candidate !== 'string' || candidate.length > LONGEST) return fallback
  // Browsers drop tabs and line breaks and read a backslash as a slash; an app may decode once more.
  const leavesSite = /^(?!\/)|^\/(?:\/|%2f|%5c|%09|%0a|%0d)|[\\\p{Cc}]/iu
  if (leavesSite.test(candidate)) return fallback
  const { pathname, search, hash } = new URL(candidate, SITE)
  return leavesSite.test(pathname) ? fallback : pathname + search + hash
}
