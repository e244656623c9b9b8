import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex } from '@noble/hashes/utils.js'

const SIGNATURE_BYTES = 16
const encoder = /* @__PURE__ */ new TextEncoder()

/** Returns 32 hex digits. */
export type Signer = (text: string) => string

/** HMAC-SHA-256 with its key prepared once. Web Crypto would take a trip to another thread for each signature. */
export function createSigner(secret: Uint8Array): Signer {
  const keyed = hmac.create(sha256, secret)
  return (text) =>
    bytesToHex(keyed.clone().update(encoder.encode(text)).digest().subarray(0, SIGNATURE_BYTES))
}

/** Its time shows nothing of how much of a guess was right. */
export function isSameSignature(one: string, other: string): boolean {
  let difference = one.length ^ other.length
  for (let at = 0; at < one.length; at++) difference |= one.charCodeAt(at) ^ other.charCodeAt(at)
  return difference === 0
}
