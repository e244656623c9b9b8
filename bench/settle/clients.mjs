import { once } from 'node:events'
import { Agent, get } from 'node:http'
import { finished } from 'node:stream/promises'

export const CONNECTIONS = 32

/**
 * Reads a fixed number of streams to their end. A run of a fixed time would count the work on unfinished ones.
 * @param {string} origin @param {Record<string, string | number>} headers @param {number} count
 * @returns {Promise<number>} the seconds that it took
 */
export async function readStreams(origin, headers, count) {
  const agent = new Agent({ keepAlive: true })
  const start = performance.now()
  let left = count
  async function client() {
    while (left-- > 0) {
      const [response] = await once(get(origin, { agent, headers }), 'response')
      if (response.statusCode !== 200) throw new Error(`A stream failed with status ${response.statusCode}.`)
      await finished(response.resume())
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, client)).finally(() => agent.destroy())
  return (performance.now() - start) / 1000
}
