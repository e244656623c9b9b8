/** Which of `count` places a key belongs to, by FNV-1a. Stored state depends on it, so it must never change. */
export function placeOf(key: string, count: number): number {
  let hash = 0x811c9dc5
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193)
  return (hash >>> 8) % count
}
