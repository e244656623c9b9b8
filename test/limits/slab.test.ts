import { expect, test } from 'vitest'
import { type Block, Slab } from '../../src/limits/memory/slab.ts'
import { seededRandom } from '../support/random.ts'

function write(slab: Slab, block: Block | undefined, change: (state: ReturnType<Slab['open']>) => void) {
  const state = slab.open(block)
  change(state)
  return slab.save(state) ? (block as Block) : slab.move(state)
}

test('states keep their numbers while others beside them come, grow, shrink and go', () => {
  const random = seededRandom(11)
  const slab = new Slab()
  const held = new Map<number, { block: Block; numbers: number[] }>()
  const wrong = () =>
    [...held.values()].filter(({ block, numbers }) => `${slab.look(block).toState()}` !== `${numbers}`)
  for (let step = 1; step <= 40_000; step++) {
    const key = random.int(0, 1500)
    const { block, numbers = [] } = held.get(key) ?? {}
    // Every other stretch mostly frees, so that whole pages empty and their numbers are used again.
    if (block !== undefined && random.next() < (step % 10_000 < 5000 ? 0.1 : 0.9)) {
      slab.free(block)
      held.delete(key)
      continue
    }
    const length = step % 4001 === 0 ? 20_000 : random.int(1, random.pick([4, 9, 70]))
    const next = Array.from({ length }, (_, at) => numbers[at] ?? Number.MAX_SAFE_INTEGER - step - at)
    const moved = write(slab, block, (state) => {
      state.resize(length)
      for (let at = numbers.length; at < length; at++) state.set(at, next[at])
    })
    held.set(key, { block: moved, numbers: next })
    if (step % 500 < 2) expect(wrong()).toEqual([])
  }
  expect(wrong()).toEqual([])
  expect(held.size).toBeGreaterThan(100)
})

test('a state that has shrunk leaves its large block, and a freed block is used again', () => {
  const slab = new Slab()
  const large = write(slab, undefined, (state) => state.load(new Array(100).fill(1)))
  const small = write(slab, large, (state) => state.resize(4))
  expect(small).not.toBe(large)
  expect(write(slab, undefined, (state) => state.load(new Array(128).fill(2)))).toBe(large)
  expect(slab.look(small).toState()).toEqual([1, 1, 1, 1])
})
