/** 64 bits of the SHA-256 of a text. It runs for every visitor, and Node's own is the quickest. */
export function shortDigest(text: string): string {
  return process.getBuiltinModule('node:crypto').hash('sha256', text).slice(0, 16)
}
