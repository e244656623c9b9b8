// Full tables, and clients that lie between their banned ranges. The addresses are only ever the text of a header.
import { createGate } from 'headgate'
import { LIMIT } from '../proxy/servers.mjs'

export const ROWS = 100_000
const CLIENTS = 10_000
const AT_ONCE = 2000

/** @param {string} store @param {boolean} fleet @returns {object} */
export const policyOn = (store, fleet) => ({
  store,
  fleet,
  trustProxy: 'loopback',
  limits: { api: { limit: LIMIT, window: '1m' } },
  rules: [{ path: '/api/**', limit: 'api' }],
})

/** Three rows in ten are IPv6. @param {number} row @returns {boolean} */
const isIpv6 = (row) => row % 10 < 3

/** The start of a /20 or a /32. Each row has one for its ban and the next for its client. @returns {string} */
function block(row, offset) {
  const number = row * 2 + offset
  if (isIpv6(row)) return `${(0x2400 + (number >> 16)).toString(16)}:${(number & 0xffff).toString(16)}::`
  const address = 0x20000000 + number * 4096
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 255).join('.')
}

/** @param {number} row @returns {string} */
const rangeOf = (row) => `${block(row, 0)}/${isIpv6(row) ? 32 + (row % 23) : 20 + (row % 11)}`

/** @param {number} row @returns {string} */
export const overriddenClient = (row) => block(row, 1)

/** @param {number} row @returns {string} */
export const bannedClient = (row) => block(row, 0)

/** None is banned, and every other one has an override. @returns {string[]} */
export const clientAddresses = () =>
  Array.from({ length: CLIENTS }, (_, index) =>
    overriddenClient(((index * 7919) % ROWS) + (index % 2 ? ROWS : 0)),
  )

/** @param {string} store @returns {Promise<void>} */
export async function fillTables(store) {
  const gate = createGate(policyOn(`${store}?timeout=30s`, true))
  const note = { actor: 'support', reason: 'Agreed in a ticket' }
  for (let first = 0; first < ROWS; first += AT_ONCE) {
    const rows = Array.from({ length: AT_ONCE }, (_, index) => first + index)
    await Promise.all(
      rows.flatMap((row) => [
        gate.override(overriddenClient(row), {
          ...note,
          limit: 'api',
          size: LIMIT + row + 1,
          duration: '7d',
        }),
        gate.ban(rangeOf(row), '7d', { ...note, force: true }),
      ]),
    )
  }
  await gate.close()
}
