import { describe, expect, test } from 'vitest'
import { applyRequest } from '../../src/limits/apply.ts'
import { MemoryStore, memoryStore } from '../../src/limits/memory/store.ts'
import type { Operation, Store, StoreRequest, Terms } from '../../src/limits/store.ts'
import { conformanceCases } from '../../src/stores/conformance/index.ts'
import { race } from '../support/race.ts'

describe.each([1, 2, 3])('the memory store, seed %i', (seed) => {
  for (const { name, run } of conformanceCases({ createStore: memoryStore, seed })) test(name, run)
})

type Fault = (inner: MemoryStore) => Partial<Store>

const rewriting =
  (change: (request: StoreRequest) => StoreRequest): Fault =>
  (inner) => ({ decide: (requests) => inner.decide(requests.map(change)) })

const rekeying = (change: (key: string) => string) =>
  rewriting((request) => ({
    ...request,
    claims: request.claims.map((claim) => ({ ...claim, key: change(claim.key) })),
  }))

const ignoring = (operation: string) =>
  rewriting((request) => (request.operation === operation ? { ...request, claims: [] } : request))

const replacing = (operation: Operation, by: Operation) =>
  rewriting((request) => (request.operation === operation ? { ...request, operation: by } : request))

const storing =
  (change: (value: number) => number): Fault =>
  (inner) => {
    const set = inner.set.bind(inner)
    inner.set = (space, key, state, now, meter) => set(space, key, state.map(change), now, meter)
    return { decide: (requests) => requests.map((each) => applyRequest(inner, each, each.now ?? Date.now())) }
  }

/** Reads, waits and then writes, holding nothing in between. */
const unlocked: Fault = (inner) => ({
  async decide(requests) {
    const answers = []
    for (const request of requests) {
      const writes: (() => void)[] = []
      const records = {
        get: (...args: Parameters<MemoryStore['get']>) => inner.get(...args)?.slice(),
        set: (...args: Parameters<MemoryStore['set']>) => void writes.push(() => inner.set(...args)),
        delete: (...args: Parameters<MemoryStore['delete']>) => void writes.push(() => inner.delete(...args)),
      }
      answers.push(applyRequest(records, request, request.now ?? Date.now()))
      await Promise.resolve()
      for (const write of writes) write()
    }
    return answers
  },
})

const claimByClaim: Fault = (inner) => ({
  decide: (requests) =>
    requests.map((request) => {
      const parts = inner.decide(request.claims.map((claim) => ({ ...request, claims: [claim] })))
      return { ...parts[0], ok: parts.every(({ ok }) => ok), claims: parts.flatMap(({ claims }) => claims) }
    }),
})

const clearingByPrefix: Fault = (inner) => ({
  clear(name) {
    for (const suffix of ['', ':b']) inner.clear(name + suffix)
  },
})

const faults: [string, Fault, string][] = [
  ['does not lock', unlocked, '50 parallel calls'],
  ['keeps the charges of a refused request', claimByClaim, 'charges only what passed'],
  ['decides claims one by one', claimByClaim, 'different keys'],
  ['folds letter case', rekeying((key) => key.toLowerCase()), 'any text'],
  ['cuts keys at NUL', rekeying((key) => key.split('\0')[0]), 'any text'],
  ['merges lone surrogates', rekeying((key) => Buffer.from(key).toString()), 'any text'],
  ['cuts long keys', rekeying((key) => key.slice(0, 190)), 'any text'],
  ['ignores refunds', ignoring('refund'), 'sliding-log'],
  ['takes a refund for a reset', replacing('refund', 'reset'), 'after a reset'],
  ['ignores renewals', ignoring('renew'), 'concurrency'],
  ['ignores resets', ignoring('reset'), 'resets'],
  ['ignores bans by hand', ignoring('ban'), 'bans by hand'],
  ['ignores unbans', ignoring('unban'), 'bans by hand'],
  ['keeps 14 digits', storing((value) => Number(value.toPrecision(14))), 'huge limit'],
  ['keeps times a millisecond late', storing((value) => (value > 1e12 ? value + 1 : value)), 'sliding-log'],
  ['ignores the given clock', rewriting((request) => ({ ...request, now: undefined })), 'calendar day'],
  [
    'has a clock that stands still',
    rewriting((request) => ({ ...request, now: request.now ?? 0 })),
    'keeps time',
  ],
  ['reorders a batch', (inner) => ({ decide: (all) => inner.decide(all.toReversed()).reverse() }), 'fixed'],
  ['lists no bans', () => ({ bans: () => [] }), 'any text'],
  ['does not clear', () => ({ clear() {} }), 'clears one limiter'],
  ['clears longer names too', clearingByPrefix, 'clears one limiter'],
]

function storeWith(fault: Fault): Store {
  const inner = new MemoryStore()
  return {
    shared: true,
    decide: (requests) => inner.decide(requests),
    bans: (name, now) => inner.bans(name, now),
    clear: (name) => inner.clear(name),
    ...fault(inner),
  }
}

test.each(faults)('the kit fails a store that %s', async (_, fault, caseName) => {
  const named = (each: Fault) =>
    conformanceCases({ createStore: () => storeWith(each) }).find(({ name }) => name.includes(caseName))
  await named(() => ({}))?.run()
  await expect(named(fault)?.run()).rejects.toMatchObject({ code: 'STORE_NONCONFORMING' })
})

const withTerms = (change: (terms: Terms) => Terms) =>
  rewriting((request) => ({
    ...request,
    claims: request.claims.map((claim) => ({ ...claim, terms: claim.terms && change(claim.terms) })),
  }))

const withNote = (change: Partial<Terms['note']>) =>
  withTerms((terms) => ({ ...terms, note: terms.note && { ...terms.note, ...change } }))

const keepingNotesOnReset = rewriting((request) =>
  request.operation === 'reset'
    ? { ...request, claims: request.claims.map((claim) => ({ ...claim, terms: undefined })) }
    : request,
)

const listingLongerNames: Fault = (inner) => ({
  async *keys(name) {
    for (const suffix of ['', 'b']) yield* inner.keys(name + suffix)
  },
})

const settlingFaults: [string, Fault, string][] = [
  ['charges deferred claims', withTerms((terms) => ({ ...terms, deferred: false })), 'as memory does'],
  ['ignores when work was done', withTerms((terms) => ({ ...terms, at: undefined })), 'a history of days'],
  ['keeps notes for ever', withNote({ lifeMs: 1e12 }), 'forgets a note'],
  ['keeps any number of notes', withNote({ max: 1000 }), 'forgets a note'],
  ['gives a note to any owner', withNote({ owner: 1 }), 'parallel owners'],
  ['keeps notes through a reset', keepingNotesOnReset, 'forgets a note'],
  ['settles without a lock', unlocked, 'parallel settles of a reservation'],
  ['adds up without a lock', unlocked, 'to the unit'],
  ['lists the keys of longer names', listingLongerNames, 'has keys'],
  ['does not clear a history', () => ({ clear() {} }), 'clears the history'],
]

test.each(settlingFaults)('the kit fails a store that settles but %s', async (_, fault, caseName) => {
  const createStore = () => ({ ...storeWith(fault), settles: true })
  const cases = conformanceCases({ createStore }).filter(
    ({ name }) => name.startsWith('if it settles') && name.includes(caseName),
  )
  await expect(Promise.all(cases.map(({ run }) => run()))).rejects.toMatchObject({
    code: 'STORE_NONCONFORMING',
  })
})

test('a store that does not settle passes every case, and meets no new operation or term', async () => {
  const released = rewriting((request) => {
    const isNew = request.claims.some(({ terms, meters }) => terms || meters.some(({ history }) => history))
    if (isNew || request.operation === 'settle' || request.operation === 'history')
      throw new Error('Unknown.')
    return request
  })
  const cases = conformanceCases({ createStore: () => storeWith(released) })
  await expect(Promise.all(cases.map(({ run }) => run()))).resolves.toHaveLength(cases.length)
})

test('a case closes its store even when it fails', async () => {
  let closed = 0
  const createStore = () => storeWith(() => ({ decide: () => [], close: () => void closed++ }))
  await expect(conformanceCases({ createStore })[0].run()).rejects.toThrow(/batch 1, request 1/)
  expect(closed).toBe(1)
})

test('the race fails stores that share nothing', async () => {
  const source = "import { memoryStore } from 'headgate'; const store = memoryStore()"
  await expect(race(source)).rejects.toThrow(/requests passed/)
})
