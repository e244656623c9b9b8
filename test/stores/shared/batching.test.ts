import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { decodeKey, encodeKey, readStoreOptions } from '../../../src/stores/shared/index.ts'
import { testStore } from './backend.ts'

afterEach(() => void vi.unstubAllGlobals())

test('requests from separate callbacks of one turn travel together', async () => {
  const { limiter, server } = testStore()
  const api = limiter()
  const inOwnCallback = (key) => new Promise((resolve) => setImmediate(() => resolve(api.limit(key))))
  await Promise.all(['a', 'b', 'c'].map(inOwnCallback))
  expect(server.batches).toEqual([3])
})

test('where requests have long come alone, one leaves at once, until it has company again', async () => {
  const { limiter, server } = testStore()
  const api = limiter({ limit: 100 })
  const inOwnCallback = (key) => new Promise((resolve) => setImmediate(() => resolve(api.limit(key))))
  const afterLoneCalls = async (ask) => {
    for (let call = 0; call < 20; call++) await api.limit('a')
    server.batches.length = 0
    await Promise.all(['a', 'b', 'c'].map(ask))
    return server.batches
  }
  expect(await afterLoneCalls((key) => api.limit(key))).toEqual([3])
  server.latency = () => new Promise(setImmediate)
  expect(await afterLoneCalls(inOwnCallback)).toEqual([1, 2])
})

test('a batch has a bounded size, and requests keep their order', async () => {
  const { limiter, server } = testStore({ refusalCache: false })
  const api = limiter({ limit: 300 })
  const decisions = await Promise.all(Array.from({ length: 600 }, () => api.limit('a')))
  expect(server.batches).toEqual([256, 256, 88])
  expect(decisions.map(({ allowed }) => allowed)).toEqual(decisions.map((_, at) => at < 300))
})

test('callers that ask again at once fall into two batches, so that the server is not left idle', async () => {
  const { limiter, server } = testStore()
  const api = limiter({ limit: 1000 })
  await Promise.all(Array.from({ length: 64 }, () => api.limit('a').then(() => api.limit('a'))))
  expect(server.batches).toEqual([64, 32, 32])
})

test('on workerd a batch never waits for a later task, which may belong to another request', async () => {
  vi.stubGlobal('navigator', { userAgent: 'Cloudflare-Workers' })
  vi.resetModules()
  const { afterTurn } = await import('../../../src/stores/shared/turn.ts')
  const ran = vi.fn()
  afterTurn(ran)
  await Promise.resolve()
  expect(ran).toHaveBeenCalledOnce()
})

test('any text is encoded in safe characters, and can be read back', () => {
  const unit = fc.oneof(fc.constantFrom(...'%u0a{}\0"'), fc.nat(0xffff).map(String.fromCharCode))
  const property = fc.property(fc.string({ unit }), (key) => {
    expect(encodeKey(key)).toMatch(/^[\w.:/@%-]*$/)
    expect(decodeKey(encodeKey(key))).toBe(key)
  })
  fc.assert(property, { seed: 1, numRuns: 1000 })
})

test.each([
  [{ prefix: 'a{b}' }, 'INVALID_OPTION'],
  [{ refusalCache: 'no' }, 'INVALID_OPTION'],
  [{ onEvent: 1 }, 'INVALID_OPTION'],
  [{ timeout: 0 }, 'INVALID_DURATION'],
  [{ timeot: 5 }, 'UNKNOWN_FIELD'],
])('the options %j are refused', (options, code) => {
  expect(() => readStoreOptions(options, [])).toThrow(expect.objectContaining({ code }))
})
