import { afterEach, beforeEach, vi } from 'vitest'
import { createLimiter } from '../../../src/index.ts'
import { MemoryStore } from '../../../src/limits/memory/store.ts'
import { acrossKeys } from '../../../src/stores/shared/across-keys.ts'
import { storeBusy } from '../../../src/stores/shared/errors.ts'
import { damagedState, notApplied, sharedStore } from '../../../src/stores/shared/index.ts'
import { Interrupted } from '../../../src/stores/shared/interrupted.ts'

export const JANUARY = Date.UTC(2027, 0, 31, 12)
export const FEBRUARY = Date.UTC(2027, 1, 1, 12)
const TIMEOUT_MS = 100

/** The ways of failing after which the store can tell what it did. */
export const KNOWABLE = [
  'refused',
  'busy',
  'lost command',
  'lost reply',
  'late reply',
  'late refusal',
] as const
export const UNKNOWABLE = ['unknown, applied', 'unknown, not applied'] as const
export type Fault =
  'none' | 'silent' | 'damaged' | 'read-only' | (typeof KNOWABLE)[number] | (typeof UNKNOWABLE)[number]

export function withFakeTime() {
  beforeEach(() => {
    vi.useFakeTimers({
      toFake: ['performance', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'],
    })
    vi.setSystemTime(JANUARY)
  })
  afterEach(() => void vi.useRealTimers())
}

const turn = () => new Promise((resolve) => setImmediate(resolve))

export async function pass(ms: number, stepMs = 50) {
  for (let passed = 0; passed < ms; passed += stepMs) {
    await turn()
    vi.advanceTimersByTime(stepMs)
  }
  await turn()
}

/** Moves the fake clock on until the promise has settled. */
export async function drive<T>(work: T | Promise<T>): Promise<T> {
  let isDone = false
  const result = Promise.resolve(work).finally(() => {
    isDone = true
  })
  result.catch(() => {})
  for (await turn(); !isDone; ) await pass(25, 25)
  return result
}

/** A server in memory whose every batch fails as `fault` says. `open` connects another process to it. */
export function flakyServer({ splitsKeys = false } = {}) {
  const memory = new MemoryStore()
  const server = {
    memory,
    fault: 'none' as Fault | (() => Fault),
    /** Every request that it has carried out, but for probes. */
    applied: [],
    open,
    /** A limiter that reads the server's state directly. */
    direct: (options) => createLimiter({ name: 'api', ...options, store: memory }),
  }
  const nextFault = () => (typeof server.fault === 'function' ? server.fault() : server.fault)
  const late = () => new Promise((resolve) => setTimeout(resolve, 5 * TIMEOUT_MS))

  function apply(requests) {
    for (const request of requests)
      if (!request.claims[0].budget.name.startsWith('#')) server.applied.push(request)
    return memory.decide(requests)
  }

  function lost(requests, fate) {
    return new Interrupted(new Error('connection reset'), requests, async () => {
      if (nextFault() !== 'none') throw new Error('connection refused')
      return fate
    })
  }

  async function decide(requests) {
    const fault = nextFault()
    if (fault === 'none') return apply(requests)
    if (fault === 'read-only' && requests.every(({ operation }) => /peek|history/.test(operation)))
      return apply(requests)
    if (fault === 'damaged') return requests.map(() => damagedState('that key'))
    if (fault === 'busy') return requests.map(() => notApplied(storeBusy('Too busy.'), requests))
    if (fault === 'lost command') throw lost(requests, 'not-applied')
    if (fault === 'lost reply') throw lost(requests, apply(requests))
    if (fault === 'late reply') return Promise.all([apply(requests), late()]).then(([answers]) => answers)
    if (fault === 'silent') await new Promise(() => {})
    if (fault === 'late refusal') await late()
    if (fault === 'unknown, applied') apply(requests)
    throw fault.startsWith('unknown')
      ? new Error('connection reset')
      : notApplied(new Error('refused'), requests)
  }

  function open() {
    const backend = {
      label: 'the test server',
      settles: true,
      decide: splitsKeys ? acrossKeys((key) => key, decide) : decide,
      bans: async (name, now) => memory.bans(name, now),
      clear: async (name) => memory.clear(name),
      keys: (name) => memory.keys(name),
    }
    const store = sharedStore(backend, { timeout: TIMEOUT_MS, onEvent() {} })
    const warnings: [code: string, message: string][] = []
    store.warnTo((code, message) => warnings.push([code, message]))
    return { store, warnings, limiter: (options) => createLimiter({ name: 'api', store, ...options }) }
  }

  return server
}
