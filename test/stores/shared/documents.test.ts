import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { MAX_DOCUMENT_BYTES } from '../../../src/limits/documents.ts'
import { MemoryDocuments } from '../../../src/limits/memory/documents.ts'
import { retirable } from '../../../src/stores/url/retirable.ts'
import { fresh } from '../document-suite.ts'
import { testStore } from './backend.ts'

const runtime = vi.hoisted(() => ({ isEdge: false }))
vi.mock('../../../src/base/runtime.ts', async (original) => ({
  ...(await original()),
  isolatesRequests: () => runtime.isEdge,
}))

beforeEach(() => {
  runtime.isEdge = false
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] })
})
afterEach(() => void vi.useRealTimers())

function setUp(extras = {}) {
  const held = new MemoryDocuments()
  const made = testStore({ timeout: 250 }, { documents: held, ...extras })
  return { ...made, held, documents: made.store.documents }
}

/** Moves the clock, and lets the real turns run in which a deadline passes. */
async function pass(ms: number) {
  await vi.advanceTimersByTimeAsync(ms)
  await new Promise(setImmediate)
}

function outcomeOf(call: Promise<unknown>) {
  const outcome = { value: 'waiting' as unknown }
  const set = (value: unknown) => Object.assign(outcome, { value })
  call.then(set, ({ code, message }) => set(`${code}: ${message}`))
  return outcome
}

async function openBreaker({ server, limiter }: ReturnType<typeof setUp>) {
  server.mode = 'failing'
  for (const _ of [1, 2, 3]) await limiter().limit('k')
}

const never = () => new Promise<never>(() => {})

test('a back end without documents makes a store without them', () => {
  expect(testStore().store.documents).toBeUndefined()
})

test("a poll fails at the store's timeout and a write after 5 s, and neither is an outage or leaves a timer", async () => {
  const { documents, held, events } = setUp()
  Object.assign(held, { revisionOf: never, write: never })
  const [poll, write] = [documents.revisionOf('a'), documents.write(fresh('a'))].map(outcomeOf)
  await pass(240)
  expect(poll.value).toBe('waiting')
  await pass(20)
  expect(poll.value).toBe('STORE_TIMEOUT: the test server did not answer within 250 ms.')
  await pass(4700)
  expect(write.value).toBe('waiting')
  await pass(50)
  expect(write.value).toBe('STORE_TIMEOUT: the test server did not answer within 5000 ms.')
  expect([events, vi.getTimerCount()]).toEqual([[], 0])
})

test('a first connection does not count against a poll', async () => {
  let isConnecting = true
  const { documents, held } = setUp({ isConnecting: () => isConnecting })
  held.revisionOf = never
  const poll = outcomeOf(documents.revisionOf('a'))
  await pass(3000)
  expect(poll.value).toBe('waiting')
  isConnecting = false
  await pass(260)
  expect(poll.value).toMatch(/^STORE_TIMEOUT/)
})

test('a process that is busy past the timeout still gets its answer', async () => {
  vi.useRealTimers()
  const { documents, held } = setUp()
  held.revisionOf = () => new Promise((resolve) => setTimeout(() => setTimeout(resolve, 5, 'r'), 5))
  const poll = documents.revisionOf('a')
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300)
  expect(await poll).toBe('r')
})

test("a driver's error names the store", async () => {
  const { documents, held } = setUp()
  held.read = () => Promise.reject(new Error('connection refused'))
  await expect(documents.read(['a'])).rejects.toMatchObject({
    code: 'STORE_FAILED',
    message: 'the test server failed: connection refused',
  })
})

test('an open breaker fails polls at once, and polls alone see the outage end, though no timer fires', async () => {
  const made = setUp()
  const asked = vi.spyOn(made.held, 'revisionOf')
  await openBreaker(made)
  vi.clearAllTimers()
  await expect(made.documents.revisionOf('a')).rejects.toThrow('the test server is down.')
  expect(asked).not.toHaveBeenCalled()
  made.server.mode = 'up'
  await pass(1000)
  await expect(made.documents.revisionOf('a')).rejects.toThrow('is down')
  await pass(0)
  expect(await made.documents.revisionOf('a')).toBeUndefined()
  expect(made.events.map(({ type }) => type)).toEqual(['store-down', 'store-up'])
})

test('where work ends with its request, a poll is the trial and waits for the probe', async () => {
  runtime.isEdge = true
  const made = setUp()
  await openBreaker(made)
  await expect(made.documents.revisionOf('a')).rejects.toThrow('is down')
  made.server.mode = 'up'
  await pass(1000)
  expect(await made.documents.revisionOf('a')).toBeUndefined()
  expect(made.events.map(({ type }) => type)).toEqual(['store-down', 'store-up'])
})

test('only the breaker of the shard that holds a document fails its poll', async () => {
  const made = setUp({ shardOf: () => 1 })
  Object.assign(made.held, { shardOf: (id: string) => Number(id) })
  await openBreaker(made)
  await expect(made.documents.revisionOf('1')).rejects.toThrow('is down')
  expect(await made.documents.revisionOf('2')).toBeUndefined()
})

test.each([
  [{ id: 'Head' }, /^id must be/],
  [{ id: 'a b' }, /^id must be/],
  [{ revision: 'abc' }, /^revision must be/],
  [{ ifRevision: '' }, /^ifRevision must be/],
  [{ keepMs: Number.NaN }, /^keepMs must be/],
  [{ text: 'a\0' }, /without NUL/],
  [{ text: '\ud83d' }, /well-formed/],
  [{ text: 'é'.repeat(MAX_DOCUMENT_BYTES / 2 + 1) }, /at most 700000 bytes/],
])('a wrong write is refused before it is sent: %#', async (wrong, message) => {
  const { documents, held } = setUp()
  const sent = vi.spyOn(held, 'write')
  await expect(documents.write({ ...fresh('a'), ...wrong })).rejects.toThrow(message)
  expect(sent).not.toHaveBeenCalled()
})

test('a retired store closes although it is polled, but not under a write', async () => {
  const close = vi.fn()
  const { store, held } = setUp({ close })
  const retired = retirable(() => store)
  let finish = (_: boolean) => {}
  held.write = () => new Promise((resolve) => (finish = resolve))
  const write = retired.documents.write(fresh('a'))
  const retirement = outcomeOf(retired.retire(() => false))
  await pass(900)
  await retired.documents.revisionOf('a')
  await pass(200)
  expect(close).not.toHaveBeenCalled()
  finish(true)
  await write
  await pass(0)
  expect([close.mock.calls.length, retirement.value]).toEqual([1, undefined])
})
