import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { ledgerOf } from '../../src/features/controls/controls.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { MAX_DOCUMENT_BYTES } from '../../src/limits/documents.ts'
import { MemoryDocuments } from '../../src/limits/memory/documents.ts'
import { seededRandom } from '../support/random.ts'
import { testFleet } from './servers.ts'

const policy = { limits: { api: { limit: 2, window: '1h', by: 'header:key' as const } } }
const rangeAt = (index: number) => `${11 + (index >> 16)}.${(index >> 8) & 255}.${index & 255}.0/24`
const keysOf = async ({ gate }) => (await gate.bans()).map(({ key }) => key).sort()
const each = <T>(count: number, work: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)))

/** Has each server read the controls and do its chores, until nobody has anything left to write. */
async function settle(...servers) {
  for (let round = 0; round < 3; round++)
    for (const { gate, status } of servers) {
      await status()
      await engineOf(gate).policy.fleet?.member?.follower.poll()
    }
}

/** A fleet whose bans lie in a snapshot, in sealed pages and in the head. */
async function filledFleet() {
  const fleet = testFleet(policy)
  const first = fleet.server()
  await each(1000, (index) => first.gate.ban(rangeAt(index), 'forever'))
  for (let index = 1000; index < 1070; index++) await first.gate.ban(rangeAt(index), 'forever')
  await settle(first)
  return { ...fleet, first, banned: await keysOf(first) }
}

it('servers that race to change the controls all end up with the same, and lose no change', async () => {
  const { next: random } = seededRandom(4)
  const { server, stored } = testFleet(policy)
  const servers = [server(), server(), server()]
  const expected = new Set<string>()
  let changes = 0
  for (let round = 0; round < 12; round++) {
    const ranges = new Set(Array.from({ length: 250 }, () => rangeAt(Math.floor(random() * 600))))
    const orders = [...ranges].map((range) => {
      const { gate } = servers[Math.floor(random() * servers.length)]
      if (expected.delete(range)) return gate.unban(range)
      expected.add(range)
      return gate.ban(range, 'forever')
    })
    expect(await Promise.all(orders)).not.toContain(false)
    changes += ranges.size
    servers[Math.floor(random() * servers.length)] = server()
    for (const one of servers) expect(await keysOf(one)).toEqual([...expected].sort())
  }
  expect(await servers[0].gate.audit()).toHaveLength(changes)
  expect(servers.flatMap(({ warnings }) => warnings)).toEqual([])
  const snapshots = [...(await stored()).keys()].flatMap((id) => /snapshot\/\w+/.exec(id) ?? [])
  expect(new Set(snapshots).size).toBe(1)
})

it('a change costs a running server one read, however many controls there are', async () => {
  const { server, store, first } = await filledFleet()
  const other = server()
  await other.gate.overrides()
  await first.gate.maintenance(true)
  const before = store.calls.read
  expect([await other.gate.maintenance(), await other.gate.maintenance()]).toMatchObject([
    { on: true },
    { on: true },
  ])
  expect(store.calls.read - before).toBeLessThanOrEqual(2)
})

it('a write that a driver sends twice is made once', async () => {
  const { server, store } = testFleet(policy)
  const write = store.documents.write.bind(store.documents)
  store.documents.write = (given) => write(given).then(() => write(given))
  const { gate } = server()
  await gate.maintenance(true)
  expect(await gate.audit()).toHaveLength(1)
})

it('holds 100,000 range bans and no more, and the latest 10,000 entries, in documents of a bounded size', async () => {
  const { server, stored, time } = testFleet(policy)
  const { gate } = server({ onEvent() {} })
  const { controls } = engineOf(gate).policy
  const ledger = await ledgerOf(controls)
  const until = time.now + 1000
  await each(99_999, (index) =>
    ledger.commit((draft) => {
      draft.set({ kind: 'range', limit: '', key: rangeAt(index), setAt: time.now, until })
      if (index > 85_000) draft.audit({ time: index, action: 'ban' })
    }),
  )
  const worst = { reason: '\u0001'.repeat(300), actor: '€'.repeat(100) }
  await each(200, (index) => gate.override(`key ${index}`, { size: 1, ...worst }))
  const outcomes = await Promise.allSettled([gate.ban('1.1.1.0/24', '1h'), gate.ban('2.2.2.0/24', '1h')])
  expect(outcomes).toMatchObject([{ status: 'fulfilled' }, { reason: { code: 'TOO_MANY_CONTROLS' } }])
  await gate.ban('1.1.1.0/24', '2h')

  const late = server()
  expect(await late.status('/', { address: rangeAt(99_998).replace('0/24', '9') })).toBe(429)
  const audit = await late.gate.audit()
  expect([audit.length, audit[0].durationMs, audit.at(-1)?.time]).toEqual([10_000, 7_200_000, 99_999 - 9798])
  const sizes = [...(await stored()).values()].map(({ text }) => Buffer.byteLength(text))
  expect(Math.max(...sizes)).toBeLessThan(MAX_DOCUMENT_BYTES)
  time.now = until
  await gate.ban('2.2.2.0/24', '1h')
})

describe('a damaged record', () => {
  const DAMAGE = {
    'a changed digit': (text: string) => text.replace(/\d(?=\D*$)/, (digit) => `${(Number(digit) + 1) % 10}`),
    'cut short': (text: string) => text.slice(0, -9),
    gone: undefined,
  }

  it.each(Object.entries(DAMAGE))(
    '(%s) is reported, and lifts no ban even on a new server',
    async (_, damage) => {
      const { server, store, stored, banned, first } = await filledFleet()
      await first.gate.close()
      const ids = [...(await stored()).keys()]
      const needed = [
        ids.find((id) => id.includes('snapshot')),
        ids.findLast((id) => /log\/\w+\/\d+$/.test(id)),
        'controls/head',
      ]
      for (const id of needed as string[]) {
        const { text } = (await stored()).get(id) ?? { text: '' }
        if (damage) await store.documents.write({ id, revision: 'f'.repeat(16), text: damage(text) })
        else await store.documents.remove([id])
        const late = server()
        expect(await keysOf(late), id).toEqual(banned)
        expect(late.warnings, id).toEqual([expect.stringMatching(/^CONTROLS_DAMAGED/)])
      }
      const last = server()
      expect([await keysOf(last), last.warnings]).toEqual([banned, []])
    },
  )

  it.each(['snapshot', 'log', 'head', ''])(
    'and its copy (%s) are made good by a server that knows them',
    async (part) => {
      const { server, store, stored, banned, first } = await filledFleet()
      await store.documents.remove([...(await stored()).keys()].filter((id) => id.includes(part)))
      const late = server()
      await late.gate.ban('192.0.2.0/24', 'forever')
      await settle(late, first)
      const last = server()
      for (const one of [first, late, last])
        expect(await keysOf(one)).toEqual([...banned, '192.0.2.0/24'].sort())
      expect([[...first.warnings, ...late.warnings][0], last.warnings]).toEqual([
        expect.stringMatching(/^CONTROLS_DAMAGED/),
        [],
      ])
    },
  )
})

it('a store that comes back older gets what the best informed server knew', async () => {
  const { server, store, stored } = testFleet(policy)
  const [behind, ahead] = [server(), server()]
  await settle(behind, ahead)
  await behind.gate.ban(rangeAt(1), 'forever')
  const backup = await stored()
  await behind.gate.ban(rangeAt(2), 'forever')
  await ahead.gate.ban(rangeAt(3), 'forever')
  store.documents = new MemoryDocuments()
  for (const [id, document] of backup) await store.documents.write({ id, ...document })
  await settle(behind, ahead)
  expect(await keysOf(server())).toEqual([1, 2, 3].map(rangeAt))
  await behind.gate.unban(rangeAt(3))
  await settle(behind, ahead)
  expect(await keysOf(ahead)).toEqual([1, 2].map(rangeAt))
})

it('a newer format is refused untouched, and what a server knew holds', async () => {
  const { server, store, stored, time } = testFleet(policy)
  const own = server()
  await own.gate.ban(rangeAt(1), 'forever')
  await settle(own)
  await store.documents.write({
    id: 'controls/head',
    revision: 'f'.repeat(16),
    text: '{"format":2,"later":true}',
  })
  const before = await stored()
  await expect(own.gate.maintenance(true)).rejects.toMatchObject({ code: 'CONTROLS_TOO_NEW' })
  time.now += 2000
  await settle(own, server())
  expect([await own.status('/', { address: '11.0.1.9' }), await stored()]).toEqual([429, before])
})

it('format 1 opens whole', async () => {
  const { server, store } = testFleet(policy)
  const fixture = JSON.parse(readFileSync(new URL('fixtures/controls-1.json', import.meta.url), 'utf8'))
  for (const [id, document] of Object.entries(fixture))
    await store.documents.write({ id, ...(document as object) } as never)
  const { gate, warnings } = server()
  expect(await gate.overrides()).toEqual([
    {
      key: '*',
      limit: 'api',
      size: Infinity,
      mode: 'shadow',
      remainingMs: 3_600_000,
      reason: 'incident',
      actor: 'ops',
    },
  ])
  expect(await gate.maintenance()).toEqual({
    on: true,
    remainingMs: Infinity,
    message: 'Back soon.',
    except: ['/status'],
  })
  expect((await gate.bans()).map(({ key }) => key)).toEqual([
    '2001:db8::/48',
    ...Array.from({ length: 33 }, (_, index) => rangeAt(index + 1)),
  ])
  expect([(await gate.audit()).length, warnings]).toEqual([38, []])
})
