import { onTestFinished } from 'vitest'
import type { PolicyInput } from '../../src/index.ts'
import type { Documents } from '../../src/limits/documents.ts'
import { MemoryDocuments } from '../../src/limits/memory/documents.ts'
import { MemoryStore } from '../../src/limits/memory/store.ts'
import { sharedStore } from '../../src/stores/shared/index.ts'
import { START, testGate } from '../gate/support.ts'

/** Gates that each have their own connection to one store in this process, and share one hand-moved clock. */
export function testFleet(policy: PolicyInput = {}) {
  const time = { now: START }
  const store = {
    counts: new MemoryStore(),
    documents: new MemoryDocuments(),
    ids: new Set<string>(),
    isDown: false,
    /** The calls that decide, and those for the controls' documents. */
    calls: { decide: 0, read: 0, write: 0 },
  }
  const reach = async <T>(work: () => T | Promise<T>) => {
    if (store.isDown) throw new Error('The connection was refused.')
    return work()
  }
  const documents: Documents = {
    revisionOf: (id) => reach(() => store.documents.revisionOf(id)),
    read(ids) {
      store.calls.read += ids.filter((id) => id.startsWith('controls/')).length
      return reach(() => store.documents.read(ids))
    },
    write(write) {
      if (write.id.startsWith('controls/')) store.calls.write++
      store.ids.add(write.id)
      return reach(() => store.documents.write(write))
    },
    remove: (ids) => reach(() => store.documents.remove(ids)),
    now: () => reach(() => Date.now()),
  }
  const connect = ({ hasDocuments = true } = {}) =>
    sharedStore(
      {
        label: 'The test store',
        settles: true,
        ...(hasDocuments && { documents }),
        decide(requests) {
          store.calls.decide++
          return reach(() => store.counts.decide(requests))
        },
        bans: (name, now) => reach(() => store.counts.bans(name, now)),
        clear: (name) => reach(() => store.counts.clear(name)),
      },
      { onEvent() {}, timeout: '30s' },
    )

  function server(own: PolicyInput = {}) {
    const made = testGate({ fleet: true, store: connect(), clock: () => time.now, ...policy, ...own })
    onTestFinished(() => made.gate.close())
    return made
  }

  /** The controls' documents that exist, by id. */
  async function stored() {
    const ids = [...store.ids].filter((id) => id.startsWith('controls/'))
    const found = await store.documents.read(ids)
    return new Map(ids.flatMap((id, at) => (found[at] ? [[id, found[at]] as const] : [])))
  }

  return { time, store, connect, server, stored }
}
