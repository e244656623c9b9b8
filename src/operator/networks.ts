import { rangeHolds, spellRange } from '../features/controls/ranges.ts'
import { normalAddress } from '../request/address.ts'

const NETWORK_SHAPE = /^(?:\d+(?:\.\d+){3}|[\da-f]*(?::[\da-f]*){2,7})(?:\/(\d+))?$/

/** The one spelling of an address or a range. Nothing for other text. */
export const spellNetwork = (text: string): string | undefined => normalAddress(text) ?? spellRange(text)

/** A network in its one spelling, and every range that holds it. */
export function rangesAround(network: string): string[] {
  const [address, length = address.includes(':') ? 128 : 32] = network.split('/')
  return Array.from({ length: Number(length) + 1 }, (_, bits) => spellRange(`${address}/${bits}`) ?? [])
    .flat()
    .concat(network)
    .filter((range, at, all) => all.indexOf(range) === at && rangeHolds(range, network))
}

/** The text with which every address of a range begins. */
function commonStart(range: string): string {
  const [address, length] = range.split('/')
  const [separator, width] = address.includes(':') ? [':', 16] : ['.', 8]
  const whole = address.split(separator).slice(0, Math.floor(Number(length) / width))
  // IPv6 may leave out groups of zeros.
  const zero = separator === ':' ? whole.findIndex((group) => group === '' || group === '0') : -1
  return (zero < 0 ? whole : whole.slice(0, zero)).map((part) => part + separator).join('')
}

/** Whether a stored key is an address or a range inside `network`. Most keys are told apart without being parsed. */
export function insideTest(network: string): (key: string) => boolean {
  if (!network.includes('/')) return (key) => key === network
  const start = commonStart(network)
  const length = Number(network.split('/')[1])
  const isStartEnough =
    start.replace(/[^:.]/g, '').length * (network.includes(':') ? 16 : 8) === length && length > 0
  return (key) => {
    const shape = key.startsWith(start) && NETWORK_SHAPE.exec(key)
    if (!shape) return false
    return isStartEnough
      ? Number(shape[1] ?? 128) >= length
      : spellNetwork(key) === key && rangeHolds(network, key)
  }
}

/** Whether a stored key lies inside `network` or around it. */
export function overlapTest(network: string): (key: string) => boolean {
  const around = new Set(rangesAround(network))
  const isInside = insideTest(network)
  return (key) => around.has(key) || isInside(key)
}
