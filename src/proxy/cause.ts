/** An error in one line. Node reports a failure to reach a name with several addresses with a code and no message. */
export function causeOf(error: unknown): string {
  const { message, code } = (error ?? {}) as NodeJS.ErrnoException
  return message?.split('\n')[0] || code || String(error)
}
