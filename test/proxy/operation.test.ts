import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import type { ServerResponse } from 'node:http'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { stringify } from 'yaml'
import { runCli, scratchFolder } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'
import { dial, echo, proxyTo, roomy, startProxy, statuses, until } from './support.ts'

const get = (path: string) => `GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`

describe.each([1, 2])('with %i workers', (workers) => {
  test('a reload keeps counts and bans, and a wrong policy changes nothing', async () => {
    const [a, b] = await Promise.all([...'ab'].map((name) => listen((_, response) => response.end(name))))
    const policy = (limit: number, upstreams: string) => ({
      limit,
      window: '1h',
      ban: '1h',
      proxy: { upstreams, workers },
    })
    const { origin, reload, said } = await startProxy(policy(2, a))
    const banned = { from: '127.0.0.2' }
    expect(await statuses(2, origin, '/')).toEqual([200, 200])
    expect(await statuses(3, origin, '/', banned)).toEqual([200, 200, 429])

    await reload(policy(5, b))
    expect(await send(origin, '/')).toMatchObject({ body: 'b', headers: { 'x-ratelimit-remaining': '2' } })
    expect(await statuses(2, origin, '/', banned)).toEqual([429, 429])

    for (const wrong of ['limit: [', { ...policy(50, a), window: 'soon' }, policy(50, 'nowhere')])
      await reload(wrong)
    expect(said(/Kept the old policy.*headgate.yaml/)).toBe(3)
    expect(await send(origin, '/')).toMatchObject({ body: 'b', headers: { 'x-ratelimit-remaining': '1' } })
    expect(await statuses(2, origin, '/')).toEqual([200, 429])
  })

  test('SIGTERM lets responses end, takes nothing new, and cuts what outlasts the drain', async () => {
    const held = new Map<string, ServerResponse>()
    const hold = (request, response) => held.set(request.url, response)
    const proxy = await proxyTo(hold, { workers, timeouts: { drain: '3s' } })
    const [finishes, endless] = [dial(proxy.origin, get('/finishes')), dial(proxy.origin, get('/endless'))]
    await until(() => expect(held.size).toBe(2))
    const idle = Array.from({ length: 6 }, () => dial(proxy.origin, get('/.headgate/health')))
    await Promise.all(idle.map(({ receives }) => receives('200')))
    proxy.child.kill('SIGTERM')
    await until(() => expect(send(proxy.origin, '/.headgate/health')).rejects.toThrow(/ECONNREFUSED/))
    // A worker hears of the drain after the port has closed, and says so on its open connections.
    await until(() => {
      const open = idle.filter(({ socket }) => !socket.destroyed)
      for (const { socket } of open) socket.write(get('/.headgate/health'))
      expect(open).toHaveLength(0)
    })
    held.get('/finishes')?.end('whole')
    expect(await finishes.closed).toMatch(/^HTTP\/1.1 200 .*Connection: close.*whole$/s)
    expect(await endless.closed).toBe('')
    expect(await proxy.exited).toBe(0)
  })

  test('the access log is whole at exit, reopens on SIGHUP, and keeps hostile text on its line', async () => {
    const accessLog = join(scratchFolder(), 'access.log')
    const { origin, reload, file, stop } = await proxyTo(echo, { accessLog, workers })
    const { body } = await send(origin, '/a?b="c"', { headers: { 'User-Agent': 'x" at=1 \\ \xe9\x9b' } })
    await until(() => expect(readFileSync(accessLog, 'utf8')).toContain('\n'))
    renameSync(accessLog, `${accessLog}.1`)
    await reload(readFileSync(file, 'utf8'))
    await dial(origin, 'nonsense\r\n\r\n').closed
    await send(origin, '/.headgate/health')
    await send(origin, '/last')
    expect(await stop('SIGTERM')).toBe(0)

    const [start, fields] = readFileSync(`${accessLog}.1`, 'utf8').split(' headgate=1 ')
    expect(start.replace(/\[\d\d\/\w{3}\/\d{4}(:\d\d){3} \+0000\]/, '[]')).toBe(
      `127.0.0.1 - - [] "GET /a?b=\\x22c\\x22 HTTP/1.1" 200 ${Buffer.byteLength(body)} "-" "x\\x22 at=1 \\x5C \\xE9\\x9B"`,
    )
    expect(fields).toMatch(/^at=\d{13} seq=\d+ ms=\d+ reason=ok host="127.0.0.1:\d+" upstream="http:\S+"\n$/)
    const lines = readFileSync(accessLog, 'utf8').trimEnd().split('\n').sort()
    expect(lines).toEqual([
      expect.stringMatching(/^# 127.0.0.1 .* 400 /),
      expect.stringContaining('GET /last '),
    ])
  })
})

test('--watch follows a policy that is edited or replaced', async () => {
  const { origin, file, writePolicy } = await startProxy(roomy, '--watch', '--upstream', await listen(echo))
  const limitBecomes = (limit: string) =>
    until(async () => expect((await send(origin, '/')).headers['x-ratelimit-limit']).toBe(limit))
  writeFileSync(`${file}.new`, stringify({ ...roomy, limit: 70_000 }))
  renameSync(`${file}.new`, file)
  await limitBecomes('70000')
  writePolicy({ ...roomy, limit: 800_000 })
  await limitBecomes('800000')
})

test('a setting that needs a restart is named, and the rest of the reload applies', async () => {
  const { origin, reload, said, upstream } = await proxyTo(echo)
  await reload({ ...roomy, limit: 9, proxy: { upstreams: upstream, workers: 2 } })
  expect(said(/workers.*restart/)).toBe(1)
  expect((await send(origin, '/')).headers['x-ratelimit-limit']).toBe('9')
})

test('an access log that cannot be opened is a one-line error, and a full disk stops no request', async () => {
  const flags = ['--limit', '9/1m', '--upstream', await listen(echo), '--access-log']
  const missing = join(scratchFolder(), 'no', 'access.log')
  const { code, stderr } = await runCli(['serve', '--listen', '127.0.0.1:0', ...flags, missing])
  expect(stderr).toMatch(/^[^\n]*access log cannot be opened[^\n]*\n$/)
  expect(code).toBe(1)
  if (!existsSync('/dev/full')) return
  const { origin, says, stop } = await startProxy(undefined, ...flags, '/dev/full')
  await send(origin, '/')
  await says(/access log cannot be written.*ENOSPC/)
  expect(await statuses(2, origin, '/')).toEqual([200, 200])
  expect(await stop('SIGTERM')).toBe(0)
})
