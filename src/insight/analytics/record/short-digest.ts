import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex } from '@noble/hashes/utils.js'

const encoder = new TextEncoder()
const input = new Uint8Array(2048)

/** 64 bits of the SHA-256 of up to 2 KiB of text. It runs for every visitor, so it reuses its buffer. */
export function shortDigest(text: string): string {
  const { written } = encoder.encodeInto(text, input)
  return bytesToHex(sha256(input.subarray(0, written)).subarray(0, 8))
}
