import { once } from 'node:events'
import { createServer, type ServerResponse } from 'node:http'
import { text } from 'node:stream/consumers'
import { describe, expect, test } from 'vitest'
import { freePort, listen, send } from '../support/net.ts'
import { dial, echo, inTurn, proxyTo, roomy, startProxy, startUpstream, statuses, until } from './support.ts'

const named = (name: string) => listen((_, response) => response.end(name))
const served = async (count: number, ...args: Parameters<typeof send>) =>
  (await inTurn(count, async () => (await send(...args)).body)).join('')
const sorted = (letters: string) => [...letters].sort().join('')

describe('balancing', () => {
  test('repeated --upstream takes turns, by weight', async () => {
    const urls = [`${await named('a')},weight=2`, await named('b'), await named('c')]
    const { origin } = await startProxy(roomy, ...urls.flatMap((url) => ['--upstream', url]))
    expect(await served(8, origin, '/')).toBe('abcaabca')
  })

  test('random follows the weights', async () => {
    const upstreams = [{ url: await named('a'), weight: 4 }, await named('b')]
    const { origin } = await startProxy({ ...roomy, proxy: { upstreams, balance: 'random' } })
    const letters = await served(400, origin, '/')
    // Six standard deviations either side of 80; taking turns would never give b twice running.
    expect(Math.abs(letters.replaceAll('a', '').length - 80)).toBeLessThan(48)
    expect(letters).toContain('bb')
  })

  test('least-connections avoids an upstream while it is busy', async () => {
    let held: ServerResponse | undefined
    const slow = await listen((request, response) => {
      if (request.url === '/hold') held = response
      else response.end('a')
    })
    const upstreams = [slow, await named('b'), await named('c')]
    const { origin } = await startProxy({ ...roomy, proxy: { upstreams } }, '--balance', 'least-connections')
    const holding = send(origin, '/hold')
    await until(() => expect(held).toBeDefined())
    expect(sorted(await served(6, origin, '/'))).toBe('bbbccc')
    held?.end()
    await holding
    expect(await served(6, origin, '/')).toContain('a')
  })

  test('the first pool that matches the canonical path and the host is used', async () => {
    const pools = [
      { path: '/api/**', upstreams: [await named('a'), await named('b')] },
      { host: ['img.test', '*.cdn.test'], upstreams: await named('i') },
    ]
    const { origin, reload } = await startProxy({ ...roomy, proxy: { pools, upstreams: await named('w') } })
    const ask = (target: string, Host = 'shop.test') => served(1, origin, target, { headers: { Host } })
    expect([await ask('/api?x'), await ask('/x/../%61pi/', 'img.test'), await ask('/apis')]).toEqual([
      ...'abw',
    ])
    const byHost = [
      await ask('/', 'IMG.test:8080'),
      await ask('/', 'eu.cdn.test'),
      await ask('/', 'xcdn.test'),
    ]
    expect(byHost).toEqual([...'iiw'])
    await reload({ ...roomy, proxy: { pools } })
    expect((await send(origin, '/')).status).toBe(404)
  })
})

describe('passive health', () => {
  test('an upstream that refuses is set aside, even a POST goes to another, and it returns by itself', async () => {
    const port = await freePort()
    const upstreams = [`http://127.0.0.1:${port}`, await listen(echo)]
    const proxy = await startProxy({ ...roomy, proxy: { upstreams, health: { interval: '50ms' } } })
    const body = 'x'.repeat(300_000)
    expect(JSON.parse((await send(proxy.origin, '/', { method: 'POST', body })).body).body).toBe(body)
    await proxy.says(/is set aside.*ECONNREFUSED/)
    await startUpstream('back', port)
    await proxy.says(/is back/)
    expect(await served(2, proxy.origin, '/')).toContain('back')
    expect(proxy.said(/is set aside/)).toBe(1)
  })

  test('a request that reached an upstream is repeated only when safe and intact', async () => {
    let deliveries: string[] = []
    const dropsFirst = async (request, response) => {
      const body = await text(request)
      if (deliveries.push(body) === 1) request.socket.destroy()
      else response.end()
    }
    const upstreams = [await listen(dropsFirst), await listen(dropsFirst)]
    const { origin } = await startProxy({ ...roomy, proxy: { upstreams } })
    for (const [method, size, status, times] of [
      ['GET', 0, 200, 2],
      ['DELETE', 0, 200, 2],
      ['PUT', 60_000, 200, 2],
      ['PUT', 70_000, 502, 1],
      ['POST', 0, 502, 1],
      ['POST', 10, 502, 1],
      ['PATCH', 10, 502, 1],
    ] as const) {
      deliveries = []
      const body = '0123456789'.repeat(size / 10)
      expect((await send(origin, '/', { method, body })).status, `${method} ${size}`).toBe(status)
      expect(deliveries).toEqual(Array(times).fill(body))
    }
  })

  test('a body that is half sent when its upstream dies goes whole to the next', async () => {
    let reachedSecond = false
    const upstreams = [
      await listen((request) => request.once('data', () => request.socket.destroy())),
      await listen(createServer(echo).on('request', () => (reachedSecond = true))),
    ]
    const { origin } = await startProxy({ ...roomy, proxy: { upstreams } })
    const client = dial(origin, 'PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 8\r\n\r\nhalf')
    await until(() => expect(reachedSecond).toBe(true))
    client.socket.write('done')
    await client.receives('"body":"halfdone"')
  })

  test('a POST whose body has not begun survives the upstream closing the unused connection', async () => {
    const server = createServer(echo)
    const { origin } = await startProxy({
      ...roomy,
      proxy: { upstreams: [await listen(server), await listen(echo)] },
    })
    const client = dial(
      origin,
      'POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 4\r\n\r\n',
    )
    const [[socket]] = await Promise.all([once(server, 'connection'), client.receives('100 Continue')])
    await once(socket.end(), 'close')
    expect(socket.bytesRead).toBe(0)
    await send(origin, '/.headgate/health')
    client.socket.write('late')
    await client.receives('"body":"late"')
  })

  test('a GET survives a lone upstream closing the kept connection, and headers that no body follows', async () => {
    const used = new WeakSet()
    const { origin } = await proxyTo(({ socket, url }, response) => {
      if (!used.has(socket)) response.end('whole')
      else socket.end(url === '/headers' ? 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n' : '')
      used.add(socket)
    })
    expect(await served(3, origin, '/')).toBe('whole'.repeat(3))
    expect(await served(1, origin, '/headers')).toBe('whole')
  })

  test('a request that breaks every upstream is delivered three times at most', async () => {
    let deliveries = 0
    const upstreams = await inTurn(5, () => listen((request) => ++deliveries && request.socket.destroy()))
    const { origin } = await startProxy({ ...roomy, proxy: { upstreams } })
    expect((await send(origin, '/')).status).toBe(502)
    expect(deliveries).toBe(3)
  })

  test('a silent upstream gives 504, and one that falls silent later has its response cut', async () => {
    const stalls = (request, response) => request.url === '/later' && response.write('begun')
    const { origin } = await proxyTo(stalls, { timeouts: { upstream: '700ms' } })
    const later = dial(origin, 'GET /later HTTP/1.1\r\nHost: a\r\n\r\n')
    expect((await send(origin, '/')).status).toBe(504)
    expect(await later.closed).toMatch(/begun\r\n$/)
  })
})

describe.each([1, 2])('active health with %i workers', (workers) => {
  test('probes set upstreams aside, bring them back, and are charged to no limit', async () => {
    const [a, b] = await Promise.all([startUpstream('a'), startUpstream('b')])
    const policy = {
      limit: 100,
      window: '1h',
      by: 'global',
      proxy: { upstreams: [a.origin, b.origin], workers },
    }
    const proxy = await startProxy(policy, '--health-path', '/healthz', '--health-interval', '30ms')
    const { origin } = proxy
    const health = async () => {
      const { status, body } = await send(origin, '/.headgate/health')
      return [status, JSON.parse(body).status]
    }
    expect(await health()).toEqual([200, 'ok'])

    await send(a.origin, '/toggle-health')
    await proxy.says(/is set aside.*status 500/)
    expect(await served(4, origin, '/')).toBe('bbbb')
    expect(await health()).toEqual([200, 'degraded'])

    await b.stop('SIGKILL')
    await proxy.says(/is set aside/, 2)
    expect(await statuses(2, origin, '/')).toEqual([502, 502])
    expect(await health()).toEqual([503, 'down'])

    await send(a.origin, '/toggle-health')
    await startUpstream('b', b.port)
    await proxy.says(/is back/, 2)
    expect(new Set(await served(8, origin, '/'))).toEqual(new Set('ab'))
    expect((await send(origin, '/')).headers['x-ratelimit-remaining']).toBe('85')
  })
})
