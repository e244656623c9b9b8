// What a fleet asks of Redis, as Redis itself saw it.
import { setTimeout as sleep } from 'node:timers/promises'
import { Redis } from 'ioredis5'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { ledgerOf } from '../../src/features/controls/controls.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { createGate } from '../../src/index.ts'
import { inTurn, until } from '../proxy/support.ts'
import { startRedis } from '../support/redis.mjs'

const redis = await startRedis()
afterAll(() => redis?.stop())

/** A server polls once a second, and publishes with two or three commands every other second. */
const MOST_A_SECOND = 3
let gates = 0

function gateWith(fleet: boolean, prefix = `fleet${++gates}`) {
  const gate = createGate({
    store: `${redis.url}?timeout=30s&prefix=${prefix}`,
    fleet,
    identify: ({ headers }) => ({ id: headers.get('x-user') }),
    limits: { posts: { limit: 1000, window: '1h', by: 'user' } },
    rules: [{ path: '/posts', limit: 'posts' }],
  })
  onTestFinished(() => gate.close())
  async function visit(path: string, number: number) {
    const request = new Request(`http://shop.example${path}`, { headers: { 'x-user': `user-${number}` } })
    const address = `198.18.${number >> 8}.${number & 255}`
    expect((await gate.check(request, { address })).allowed).toBe(true)
  }
  return { gate, prefix, visit }
}

/** The commands that clients sent during `work`: those on documents are the fleet's own, and the rest are requests'. */
async function sentDuring(work: () => Promise<unknown>) {
  const client = new Redis(redis.url)
  const monitor = await client.monitor()
  const commands: string[] = []
  monitor.on('monitor', (_, args: string[], source: string) => {
    if (source !== 'lua') commands.push(args.join(' '))
  })
  const started = performance.now()
  await work()
  await client.echo('the end')
  const seconds = (performance.now() - started) / 1000
  await until(() => expect(commands).toContain('echo the end'))
  monitor.disconnect()
  client.disconnect()
  const sent = commands.slice(0, commands.indexOf('echo the end')).filter((each) => each !== 'info')
  const own = sent.filter((each) => each.includes(':doc:'))
  return { own, forRequests: sent.length - own.length, seconds }
}

describe.skipIf(!redis)('on Redis', () => {
  test.for([
    { fleet: true, unlimited: 0, byUser: 1 },
    { fleet: false, unlimited: 1, byUser: 2 },
  ])(
    'with fleet: $fleet, an unlimited route costs $unlimited round trips and a limit by user $byUser',
    async ({ fleet, unlimited, byUser }) => {
      const { visit } = gateWith(fleet)
      await visit('/posts', 0)
      // A new fleet asks about each address until it has listed the store's bans.
      await until(async () => expect((await sentDuring(() => visit('/', 0))).forRequests).toBe(unlimited))
      const forRoute = async (path: string) =>
        (await sentDuring(() => inTurn(50, (number) => visit(path, number)))).forRequests
      expect([await forRoute('/'), await forRoute('/posts')]).toEqual([50 * unlimited, 50 * byUser])
    },
  )

  test("a fleet's own traffic grows neither with requests nor with overrides", async () => {
    const maker = gateWith(true)
    const override = (id: string) => maker.gate.override(id, { limit: 'posts', size: 5 })
    await Promise.all(Array.from({ length: 5000 }, (_, number) => override(`user-${number}`)))
    await maker.gate.close()
    const { gate, visit } = gateWith(true, maker.prefix)
    await until(async () => expect((await sentDuring(() => visit('/', 0))).forRequests).toBe(0))
    // The maker had no listener, so this server takes its events off the head. Its first summary takes a place too.
    await until(async () =>
      expect((await ledgerOf(engineOf(gate).policy.controls)).replica.head?.untold).toBeUndefined(),
    )
    await sleep(2000)

    const { own, forRequests, seconds } = await sentDuring(async () => {
      for (let turn = 0; turn < 50; turn++)
        await Promise.all([sleep(50), inTurn(100, (number) => visit('/', turn * 100 + number))])
    })
    expect(forRequests).toBe(0)
    expect(own.length, own.join('\n').slice(0, 3000)).toBeLessThanOrEqual(MOST_A_SECOND * (seconds + 1))
    // Of the controls it reads only the first bytes of their head.
    const aboutControls = own.filter((each) => each.includes('controls/'))
    expect(new Set(aboutControls.map((each) => each.split(' ')[0]))).toEqual(new Set(['getrange']))

    const change = await sentDuring(() => gate.override('user-0', { limit: 'posts', size: 6 }))
    const written = change.own.filter((each) => each.includes('controls/'))
    expect(written.length).toBeLessThanOrEqual(8 + change.seconds)
    expect(written.join().length).toBeLessThan(100_000)
  })
})
