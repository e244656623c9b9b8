import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex } from '@noble/hashes/utils.js'

const SIGNATURE_BYTES = 16
/** The longest text, that of a pass, is about 100 bytes. */
const LONGEST_TEXT = 256
const encoder = /* @__PURE__ */ new TextEncoder()

/** Returns 32 hex digits. */
export type Signer = (text: string) => string

/** HMAC-SHA-256 with its key prepared once. Web Crypto would take a trip to another thread for each signature. */
export function createSigner(secret: Uint8Array): Signer {
  const keyed = hmac.create(sha256, secret)
  // A forged cookie costs one signature, most of which would be the making of these.
  const scratch = keyed.clone()
  const input = new Uint8Array(LONGEST_TEXT)
  const output = new Uint8Array(keyed.outputLen)
  const signature = output.subarray(0, SIGNATURE_BYTES)
  return (text) => {
    const { written } = encoder.encodeInto(text, input)
    keyed._cloneInto(scratch).update(input.subarray(0, written)).digestInto(output)
    return bytesToHex(signature)
  }
}

/** Its time shows nothing of how much of a guess was right. */
export function isSameSignature(one: string, other: string): boolean {
  let difference = one.length ^ other.length
  for (let at = 0; at < one.length; at++) difference |= one.charCodeAt(at) ^ other.charCodeAt(at)
  return difference === 0
}
