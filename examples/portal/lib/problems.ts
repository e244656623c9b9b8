const NOT_ACTIVE = 'This account is not active. Please contact support.'
const NO_ACCOUNT = 'There is no active account for that e-mail address. Please contact support.'

/** Better Auth's codes, in the portal's words. */
const WORDING = new Map<string, string>([
  ['INVALID_TOKEN', 'This link is not valid: it has expired, been used or been changed. Ask for a new one.'],
  ['INVALID_EMAIL_OR_PASSWORD', 'The e-mail address or the password is wrong.'],
  ['INVALID_PASSWORD', 'The password is wrong.'],
  ['INVALID_CODE', 'That code is wrong.'],
  ['OTP_HAS_EXPIRED', 'That code has expired. Ask for a new one.'],
  ['INVALID_TWO_FACTOR_COOKIE', 'This sign-in has expired. Start again with your password.'],
  ['FAILED_TO_CREATE_SESSION', NOT_ACTIVE],
  // A link or a provider comes back with one of these in the URL.
  ['failed_to_create_session', NOT_ACTIVE],
  ['unable_to_create_session', NOT_ACTIVE],
  ['unable_to_create_user', NO_ACCOUNT],
  ['account_not_linked', NO_ACCOUNT],
])

export const wordingOf = (code: string): string | undefined => WORDING.get(code)
