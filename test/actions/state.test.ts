import { afterEach, expect, test, vi } from 'vitest'
import { createActionStore } from '../../src/client/action-state.ts'
import { watchConsole } from './support.ts'

afterEach(() => void vi.useRealTimers())

function setUp(extra = {}) {
  const replies = new Map()
  const call = (input) => new Promise((resolve, reject) => replies.set(input, { resolve, reject }))
  return { replies, store: createActionStore(() => ({ call, ...extra })) }
}

test('goes from idle through executing to each outcome, and tells the callbacks in order', async () => {
  const told: string[] = []
  const names = ['onExecute', 'onSuccess', 'onError', 'onSettled']
  const { store, replies } = setUp(Object.fromEntries(names.map((name) => [name, () => told.push(name)])))
  expect(store.getState()).toMatchObject({ status: 'idle', isIdle: true })
  const first = store.execute(1)
  expect(store.getState()).toMatchObject({ isIdle: false, isExecuting: true })
  replies.get(1).resolve({ data: undefined })
  await first
  expect(store.getState()).toMatchObject({ status: 'success', hasSucceeded: true })
  const second = store.execute(2)
  replies.get(2).resolve({ validationErrors: { name: ['Empty'] } })
  await second
  expect(store.getState()).toMatchObject({ hasErrored: true, validationErrors: { name: ['Empty'] } })
  expect(told).toEqual(['onExecute', 'onSuccess', 'onSettled', 'onExecute', 'onError', 'onSettled'])
})

test('an older reply never overwrites a newer one, nor a reset', async () => {
  const { store, replies } = setUp()
  const [older, newer] = [store.execute(1), store.execute(2)]
  replies.get(2).resolve({ data: 'new' })
  await newer
  replies.get(1).resolve({ data: 'old' })
  expect(await older).toEqual({ data: 'old' })
  expect(store.getState().data).toBe('new')
  const late = store.execute(3)
  store.reset()
  replies.get(3).resolve({ data: 'late' })
  await late
  expect(store.getState()).toMatchObject({ status: 'idle', data: undefined })
})

test('a call with no reply is an error, and a throwing callback changes nothing', async () => {
  const log = watchConsole()
  const { store, replies } = setUp({ onError: () => JSON.parse('') })
  const call = store.execute(1)
  replies.get(1).reject(new TypeError('Failed to fetch'))
  expect(await call).toMatchObject({ error: { code: 'NETWORK_ERROR', status: 0 } })
  expect([store.getState().status, log.mock.calls.length]).toEqual(['error', 1])
})

test('counts the wait down to 0, and leaves no timer behind', async () => {
  vi.useFakeTimers()
  const { store, replies } = setUp()
  const waits: number[] = []
  const stop = store.subscribe(() => waits.push(store.getState().retryAfterMs))
  const call = store.execute(1)
  replies.get(1).resolve({ error: { code: 'RATE_LIMIT', retryAfterMs: 2500 } })
  await call
  vi.advanceTimersByTime(500)
  stop()
  expect(vi.getTimerCount()).toBe(0)
  store.subscribe(() => waits.push(store.getState().retryAfterMs))
  vi.runAllTimers()
  expect(waits).toEqual([0, 2500, 2000, 2000, 1000, 0])
})
