import { solveChallenge } from 'altcha-lib'
import { deriveKey } from 'altcha-lib/algorithms/sha'

/** What a browser sends when it opens a page. */
export const PAGE = { accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8' }

export function puzzleIn(body: string) {
  const text = /<script id="puzzle"[^>]*>(.*?)</.exec(body)?.[1]
  return text && JSON.parse(text)
}

/** Solves a page with ALTCHA's own solver and hash, and none of the page's code. */
export async function solve(body: string) {
  const { minute, seed, network, parts } = puzzleIn(body)
  const own = crypto.randomUUID().replaceAll('-', '').slice(0, 24)
  const salt = seed + Buffer.from(network).toString('hex')
  let counters = ''
  for (let part = 0; part < parts; part++) {
    const nonce = own + part.toString(16).padStart(4, '0')
    const parameters = { algorithm: 'SHA-256', salt, nonce, cost: 1, keyLength: 2, keyPrefix: '000' }
    const solution = await solveChallenge({ challenge: { parameters }, deriveKey })
    counters += solution?.counter.toString(36).padStart(4, '0')
  }
  return [minute, seed, own, counters].join('.')
}
