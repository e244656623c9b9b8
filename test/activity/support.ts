import { onTestFinished, vi } from 'vitest'
import type { Range } from '../../src/activity/ranges.ts'
import type { Engine } from '../../src/core/engine.ts'
import { liveOf } from '../../src/dashboard/live.ts'
import { type View, viewOf } from '../../src/dashboard/view/view.ts'
import { createEngine } from '../../src/gate/engine.ts'
import type { Documents, DocumentWrite } from '../../src/limits/documents.ts'
import { MemoryDocuments } from '../../src/limits/memory/documents.ts'
import { MemoryStore } from '../../src/limits/memory/store.ts'
import type { RequestView } from '../../src/request/view.ts'

export const START = 1_800_000_000_000
export const [ANN, BOB] = ['203.0.113.1', '203.0.113.2']

export const POLICY = {
  limits: { api: { limit: 2, window: '1d' } },
  rules: [{ path: '/api/**', limit: 'api' }],
}

export function fakeTime() {
  vi.useFakeTimers({ now: START })
  onTestFinished(() => void vi.useRealTimers())
}

export const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms)

interface Visit {
  times?: number
  headers?: Record<string, string>
  method?: string
  platform?: unknown
  source?: object
}

export function driving(engine: Engine) {
  async function visit(address: string, target = '/', { times = 1, headers = {}, ...rest }: Visit = {}) {
    const header = (name: string) => headers[name]
    const request = () => new Request(`http://shop.example${target}`, { headers })
    const view: RequestView = { method: 'GET', target, address, secure: false, header, request, ...rest }
    for (let sent = 0; sent < times; sent++) await engine.decide(view)
  }
  const live = async (range: Range = '2m') => liveOf(engine, (await viewOf(engine)) as View, range, [])
  return { engine, visit, live }
}

/** Gates on one store in this process, under fake timers. Only the summaries' documents can be made to fail. */
export function summaryFleet() {
  fakeTime()
  const counts = new MemoryStore()
  const kept = new MemoryDocuments()
  const began = performance.now()
  const store = {
    kept,
    isDown: false,
    ids: new Set<string>(),
    calls: { reads: 0, writes: 0 },
    /** Stands between a server and the store's write. */
    onWrite: (write: () => Promise<boolean>) => write(),
  }
  function reach(id: string, kind: 'reads' | 'writes') {
    if (!id.startsWith('activity/')) return false
    if (store.isDown) throw new Error('The connection was refused.')
    store.calls[kind]++
    return true
  }
  const documents: Documents = {
    async revisionOf(id) {
      reach(id, 'reads')
      return kept.revisionOf(id)
    },
    async read(ids) {
      reach(ids[0], 'reads')
      return kept.read(ids)
    },
    async write(write: DocumentWrite) {
      if (!reach(write.id, 'writes')) return kept.write(write)
      store.ids.add(write.id)
      return store.onWrite(() => kept.write(write))
    },
    remove: (ids) => kept.remove(ids),
    // It stays true when a test sets the servers' clock.
    now: async () => START + performance.now() - began,
  }

  /** It is no server until it has a request. */
  function gate(name: string, policy: object = POLICY) {
    const warnings: string[] = []
    const connection = {
      shared: true,
      documents: { ...documents },
      decide: counts.decide.bind(counts),
      bans: counts.bans.bind(counts),
      clear: counts.clear.bind(counts),
    }
    const onWarning = ({ code }: { code: string }) => void warnings.push(code)
    const engine = createEngine({ ...policy, fleet: { name }, store: connection, onWarning })
    onTestFinished(() => {
      store.isDown = true
      return engine.close()
    })
    return { ...driving(engine), warnings }
  }

  /** What a dashboard that has only just started shows. */
  const seen = (range?: Range) => gate('reader').live(range)
  const texts = async () => (await kept.read([...store.ids])).map((each) => each?.text ?? '')
  return { store, gate, seen, texts }
}
