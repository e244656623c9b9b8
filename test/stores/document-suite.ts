import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { newRevision } from '../../src/limits/documents.ts'
import { createLimiter } from '../../src/limits/limiter.ts'
import type { Store } from '../../src/limits/store.ts'
import { Countdown } from '../../src/stores/shared/deadline.ts'
import type { BackendDocuments, SharedStoreOptions } from '../../src/stores/shared/index.ts'
import { testGate } from '../gate/support.ts'

export const fresh = (id: string, text = '{}') => ({ id, revision: newRevision(), text })

interface Subject {
  open(options: SharedStoreOptions): Store | Promise<Store>
  /** Under the prefix `fleet`: `head`; `lapsed`, whose lifetime has ended; and `damaged` and `foreign`. */
  loadFixture(): unknown
}

/** What the conformance kit cannot check, since it has one store and no way to its server. */
export function documentSuite({ open, loadFixture }: Subject) {
  async function connect(prefix: string) {
    const store = await open({ timeout: '30s', prefix })
    onTestFinished(() => store.close?.())
    return store
  }

  test('reads documents of format 1, and replaces a damaged one only on its revision', async () => {
    const { documents } = await connect('fleet')
    await documents.now()
    await loadFixture()
    const [head, lapsed, ...faulty] = await documents.read(['head', 'lapsed', 'damaged', 'foreign'])
    expect([head, lapsed]).toEqual([
      { revision: '0123456789abcdef', text: '{"format":1,"note":"ü"}' },
      undefined,
    ])
    expect(await documents.write({ ...fresh('head'), ifRevision: faulty[0].revision })).toBe(false)
    for (const [at, id] of ['damaged', 'foreign'].entries()) {
      const { revision } = faulty[at]
      expect(await documents.revisionOf(id)).toBe(revision)
      const attempts = []
      for (const ifRevision of [null, newRevision(), revision, revision])
        attempts.push(await documents.write({ ...fresh(id, 'mended'), ifRevision }))
      expect(attempts).toEqual([false, false, true, false])
      expect(await documents.read([id])).toMatchObject([{ text: 'mended' }])
    }
  })

  test('documents of four stores that add to one lose nothing', async () => {
    const stores = await Promise.all([1, 2, 3, 4].map(() => connect('adding')))
    const id = `sum-${newRevision()}`
    const adding = stores.map(async ({ documents }) => {
      for (let added = 0; added < 5; ) {
        const [found] = await documents.read([id])
        const write = fresh(id, `${Number(found?.text ?? 0) + 1}`)
        if (await documents.write({ ...write, ifRevision: found?.revision ?? null })) added++
      }
    })
    await Promise.all(adding)
    expect(await stores[0].documents.read([id])).toMatchObject([{ text: '20' }])
  })

  test('gates on it share overrides, range bans, the switch and the audit log', async () => {
    const prefix = `gates-${newRevision()}`
    const server = async () => {
      const made = testGate({ fleet: true, store: await connect(prefix), limit: 1, window: '1h' })
      onTestFinished(() => made.gate.close())
      return made
    }
    const [one, other] = [await server(), await server()]
    const ranges = Array.from({ length: 40 }, (_, index) => `198.18.${index}.0/24`)
    await Promise.all(ranges.map((range, at) => [one, other][at % 2].gate.ban(range, '1h')))
    await one.gate.override('203.0.113.7', { size: 2, reason: 'ü\u0000\ud800' })
    await other.gate.ban('192.0.2.1', '1h')
    const late = await server()
    expect(await late.statuses(3)).toEqual([200, 200, 429])
    for (const address of ['198.18.0.1', '198.18.39.1', '192.0.2.1'])
      expect(await late.visit('/', { address })).toMatchObject({ reason: 'banned' })
    await one.gate.maintenance(true)
    expect(await other.gate.maintenance()).toMatchObject({ on: true })
    const audit = await late.gate.audit()
    expect([audit.length, audit[2].reason]).toEqual([43, 'ü\u0000\ud800'])
    expect([one, other, late].flatMap(({ warnings }) => warnings)).toEqual([])
  })

  test('documents are apart by prefix, and no listing or clearing meets one', async () => {
    const stores = await Promise.all(['near', 'near:1', 'near:1:doc'].map(connect))
    for (const [at, { documents }] of stores.entries()) await documents.write(fresh('doc', `${at}`))
    for (const store of stores) {
      const limiter = createLimiter({ store, name: 'doc', limit: 1, window: '1h' })
      const keys = []
      for await (const page of store.keys?.('doc') ?? []) keys.push(...page)
      expect([keys, await limiter.bans()]).toEqual([[], []])
      await limiter.limit('doc')
      await limiter.clear()
    }
    const found = await Promise.all(stores.map(({ documents }) => documents.read(['doc'])))
    expect(found.flat().map(({ text }) => text)).toEqual(['0', '1', '2'])
  })
}

/** A place in a driver at which commands can be made to wait. */
export function holdable() {
  let held = Promise.resolve()
  return {
    passed: () => held,
    async holdUp() {
      let goOn = () => {}
      held = new Promise((resolve) => (goOn = resolve))
      return goOn
    },
  }
}

/** `holdUp` keeps what is sent from being carried out, and gives what lets it go on. */
export async function expectLateChangesDropped(
  documents: BackendDocuments,
  holdUp: () => Promise<() => unknown>,
) {
  const within = (ms: number) => {
    const deadline = new Countdown(ms, () => {})
    onTestFinished(() => deadline.stop())
    return deadline
  }
  const { id, ...kept } = fresh('late', 'kept')
  await documents.write({ id, ...kept }, within(30_000))
  for (const change of [
    (deadline) => documents.write({ ...fresh(id), ifRevision: kept.revision }, deadline),
    (deadline) => documents.remove([id], deadline),
  ]) {
    const goOn = await holdUp()
    const deadline = within(100)
    const outcome = change(deadline).then(
      () => 'done',
      () => 'refused',
    )
    while (!deadline.passed) await sleep(20)
    await sleep(50)
    await goOn()
    expect(await outcome).toBe('refused')
    expect(await documents.read([id], within(30_000))).toEqual([kept])
  }
}
