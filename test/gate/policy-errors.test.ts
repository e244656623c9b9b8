import { describe, expect, it } from 'vitest'
import { createGate, createLimiter, HeadgateError, policyBuilder } from '../../src/index.ts'
import { errorOf } from './support.ts'

const api = { limit: 1, window: '1m' }

describe('a wrong policy fails at start-up', () => {
  it.each<[unknown, string, RegExp]>([
    [undefined, 'INVALID_OPTION', /must be an object/],
    [{ limit: 1 }, 'INVALID_DURATION', /^window .*missing/],
    [{ window: '1m' }, 'INVALID_OPTION', /^limit .*missing/],
    [{ ...api, limit: '100' }, 'INVALID_OPTION', /^limit must be a whole number/],
    [{ limit: 1, windowMs: 1000 }, 'UNKNOWN_FIELD', /^windowMs .*Did you mean window\?/],
    [
      { limits: { api: { ...api, algoritm: 'x' } } },
      'UNKNOWN_FIELD',
      /^limits\.api\.algoritm .*Did you mean algorithm\?/,
    ],
    [{ limits: { api: { ...api, window: '1 fortnight' } } }, 'INVALID_DURATION', /^limits\.api\.window /],
    [{ limits: { api: null } }, 'INVALID_OPTION', /^limits\.api must be an object/],
    [{ limits: { 'a"b': api } }, 'INVALID_OPTION', /letters, digits/],
    [{ limits: { api: { ...api, by: 'address' } } }, 'INVALID_OPTION', /^limits\.api\.by must be ip, user/],
    [{ limits: { api: { ...api, by: [] } } }, 'INVALID_OPTION', /^limits\.api\.by /],
    [{ limits: { api: { ...api, cost: -1 } } }, 'INVALID_COST', /^limits\.api\.cost /],
    [{ limits: { api: { ...api, mode: 'dry' } } }, 'INVALID_OPTION', /enforce, shadow/],
    [{ limits: { api: { preset: 'loose' } } }, 'INVALID_OPTION', /standard, generous/],
    [{ limits: { api: { extends: 'apu' } } }, 'UNKNOWN_LIMIT', /^limits\.api\.extends /],
    [{ limits: { a: { extends: 'b' }, b: { extends: 'a' } } }, 'EXTENDS_LOOP', /a → b → a/],
    [{ ...api, limits: { default: api } }, 'DUPLICATE_LIMIT', /"default"/],
    [
      { limits: { search: api }, rules: [{}, { limit: ['serch'] }] },
      'UNKNOWN_LIMIT',
      /^rules\[1\]\.limit\[0\] .*Did you mean search\?/,
    ],
    [{ rules: [{ without: 'toString' }] }, 'UNKNOWN_LIMIT', /^rules\[0\]\.without /],
    [{ rules: [{ path: '/a', limit: 5 }] }, 'INVALID_OPTION', /limit: \{ limit: 5, window/],
    [{ rules: [{ path: 'api', limit: api }] }, 'INVALID_PATTERN', /starts with \//],
    [{ rules: {} }, 'INVALID_OPTION', /^rules must be a list/],
    [{ rules: Array(10_001).fill({ path: '/a' }) }, 'POLICY_TOO_LARGE', /10,000/],
    [{ trustProxy: true }, 'INVALID_OPTION', /forge/],
    [{ trustProxy: 'vercle' }, 'INVALID_OPTION', /vercel/],
    [{ trustProxy: ['10.0.0.0/33'] }, 'INVALID_ADDRESS', /^trustProxy\[0\] /],
    [{ trustProxy: -1 }, 'INVALID_OPTION', /^trustProxy /],
    [{ ipv6Prefix: 129 }, 'INVALID_OPTION', /^ipv6Prefix /],
    [{ headers: ['draft-7', 'draft-8'] }, 'INVALID_OPTION', /one draft/],
    [{ ...api, store: {} }, 'INVALID_OPTION', /^store must be a store/],
    [{ ...api, refusal: { status: 200 } }, 'INVALID_OPTION', /^refusal\.status /],
    [{ ...api, refusal: { headers: { a: 'b\r\nc: d' } } }, 'INVALID_OPTION', /^refusal\.headers\.a /],
    [{ disableLimits: 'false' }, 'INVALID_OPTION', /true or false/],
    [Promise.resolve(api), 'INVALID_OPTION', /is a promise\. Await it/],
    [{ rules: [Promise.resolve({ require: 'user' })] }, 'INVALID_OPTION', /^rules\[0\] is a promise/],
    [{ limits: new Map([['api', api]]) }, 'INVALID_OPTION', /^limits is a Map/],
    [policyBuilder().exact('/a', 'user'), 'INVALID_POLICY', /build\(\)/],
    [createGate(api), 'INVALID_POLICY', /is a gate/],
    [createLimiter(api), 'INVALID_POLICY', /is a limiter/],
    [{ rules: [{ path: '/a', ...api }] }, 'INVALID_OPTION', /limit: \{ limit: 1, window/],
    [{ rules: [{ limit: 'auth' }] }, 'UNKNOWN_LIMIT', /auth: \{ preset: auth \}/],
    [{ ban: '1m', limits: { api } }, 'INVALID_OPTION', /^ban .*move it to an entry of limits/],
    [{ name: 'shop', limits: { api } }, 'INVALID_OPTION', /^name .*there is none/],
    [{ zzz: 1 }, 'UNKNOWN_FIELD', /Choose from: .*proxy\.$/],
  ])('case %#', (policy, code, message) => {
    const error = errorOf(() => createGate(policy as object))
    expect(error).toBeInstanceOf(HeadgateError)
    expect([error.code, error.message]).toEqual([code, expect.stringMatching(message)])
  })

  it('and 10,000 rules are not too many', async () => {
    const gate = createGate({
      limits: { api },
      rules: Array.from({ length: 10_000 }, (_, n) => ({ path: `/r${n}`, limit: 'api' })),
    })
    const check = () => gate.check(new Request('http://app.example/r9999'), { address: '203.0.113.7' })
    expect([(await check()).rule, (await check()).rule]).toEqual([undefined, '/r9999'])
  })
})
