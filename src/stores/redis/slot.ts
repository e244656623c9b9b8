export const SLOTS = 16_384

/** The Cluster slot of a key name that has a hash tag: CRC-16/XMODEM of the text in its first braces. */
export function slotOf(name: string): number {
  const open = name.indexOf('{')
  const close = name.indexOf('}', open)
  let crc = 0
  for (let at = open + 1; at < close; at++) {
    let byte = (crc >> 8) ^ name.charCodeAt(at)
    byte ^= byte >> 4
    crc = ((crc << 8) ^ (byte << 12) ^ (byte << 5) ^ byte) & 0xffff
  }
  return crc % SLOTS
}
