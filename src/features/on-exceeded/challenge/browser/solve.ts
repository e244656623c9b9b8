import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex } from '@noble/hashes/utils.js'
import { type DeriveKeyFunction, solveChallenge } from 'altcha-lib'
import { KEY_PREFIX, NONCE_BYTES, type Puzzle, writeSolution } from '../protocol.ts'

const KEY_LENGTH = 2

/** Every try on one page has the same length. */
let message: Uint8Array | undefined

/** ALTCHA's SHA-256 at a cost of 1. Its own needs `crypto.subtle`, which a page on plain HTTP lacks. */
const deriveKey: DeriveKeyFunction = async (_, salt, password) => {
  message ??= new Uint8Array(salt.length + password.length)
  message.set(salt)
  message.set(password, salt.length)
  return { derivedKey: sha256(message).slice(0, KEY_LENGTH) }
}

/** Lets the page paint. A timer would do so only once a second in a tab that is not in front. */
function pause(): Promise<unknown> {
  const { port1, port2 } = new MessageChannel()
  return new Promise((resolve) => {
    port1.onmessage = resolve
    port2.postMessage(0)
  })
}

export async function solve(puzzle: Puzzle, onProgress: (share: number) => void): Promise<string> {
  const salt = puzzle.seed + bytesToHex(new TextEncoder().encode(puzzle.network))
  const own = bytesToHex(crypto.getRandomValues(new Uint8Array(NONCE_BYTES)))
  const counters: number[] = []
  while (counters.length < puzzle.parts) {
    const nonce = own + counters.length.toString(16).padStart(4, '0')
    const parameters = {
      algorithm: 'SHA-256',
      salt,
      nonce,
      cost: 1,
      keyLength: KEY_LENGTH,
      keyPrefix: KEY_PREFIX,
    }
    // With no timeout there is always a solution.
    const solution = await solveChallenge({ challenge: { parameters }, deriveKey, timeout: 0 })
    counters.push(solution?.counter as number)
    onProgress(counters.length / puzzle.parts)
    await pause()
  }
  return writeSolution(puzzle, own, counters)
}
