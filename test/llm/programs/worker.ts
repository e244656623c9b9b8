import { totalOf } from '../reading.ts'

export interface Sample {
  type: string
  encoding?: string
  base64: string
}

export function totalsOf(samples: Sample[]) {
  const bytesOf = (base64: string) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0))
  return Promise.all(
    samples.map(({ type, encoding, base64 }) =>
      totalOf(type, bytesOf(base64), { encoding, size: () => 999 }),
    ),
  )
}

export default { fetch: async (request: Request) => Response.json(await totalsOf(await request.json())) }
