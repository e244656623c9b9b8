/** A small seeded generator (a linear congruential one, read from its high bits), so that failures repeat. */
export function seededRandom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) >>> 0
  const next = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return state / 2 ** 32
  }
  const int = (least: number, most: number) => least + Math.floor(next() * (most - least + 1))
  return { next, int, pick: <T>(items: readonly T[]) => items[int(0, items.length - 1)] }
}
