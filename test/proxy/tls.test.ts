import { once } from 'node:events'
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer, get } from 'node:https'
import { json } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'
import { dial, echo, makeCertificate, proxyTo, roomy, startProxy } from './support.ts'

async function ask(origin: string, trusted: string) {
  const [response] = await once(get(origin, { ca: readFileSync(trusted), agent: false }), 'response')
  return json(response)
}

test.for([1, 2])(
  '%i workers serve over TLS, and a reload takes up a renewed certificate',
  async (workers, { skip }) => {
    const tls = (await makeCertificate('IP:127.0.0.1')) ?? skip()
    const renewed = (await makeCertificate('IP:127.0.0.1')) ?? skip()
    const { origin, reload, file } = await proxyTo(echo, { tls, workers, timeouts: { headers: '1s' } })
    const silent = dial(origin)
    expect(await ask(origin, tls.cert)).toMatchObject({ headers: { 'x-forwarded-proto': 'https' } })
    await dial(origin, 'GET / HTTP/1.1\r\nHost: a\r\n\r\n').closed
    await expect(ask(origin, renewed.cert)).rejects.toThrow(/certificate/)
    // As PowerShell saves it.
    writeFileSync(tls.cert, `\ufeff${readFileSync(renewed.cert, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le')
    copyFileSync(renewed.key, tls.key)
    await reload(readFileSync(file, 'utf8'))
    expect(await ask(origin, renewed.cert)).toMatchObject({ url: '/' })
    expect(await silent.closed).toBe('')
  },
)

test("an upstream's certificate is checked against its own name, whatever Host says", async ({ skip }) => {
  const serve = async (name: string) => {
    const { cert, key } = (await makeCertificate(name)) ?? skip()
    const origin = await listen(createServer({ cert: readFileSync(cert), key: readFileSync(key) }, echo))
    return { upstreams: origin.replace('http', 'https'), upstreamCa: cert }
  }
  const [right, misnamed] = [await serve('IP:127.0.0.1'), await serve('DNS:shop.test')]
  const { origin, reload } = await startProxy({ ...roomy, proxy: right })
  const status = async () => (await send(origin, '/', { headers: { Host: 'shop.test' } })).status
  expect(await status()).toBe(200)
  await reload({ ...roomy, proxy: { upstreams: right.upstreams } })
  expect(await status()).toBe(502)
  await reload({ ...roomy, proxy: misnamed })
  expect(await status()).toBe(502)
})

test('a bad certificate is a one-line error', async ({ skip }) => {
  const one = (await makeCertificate('IP:127.0.0.1')) ?? skip()
  const other = (await makeCertificate('IP:127.0.0.1')) ?? skip()
  for (const [cert, key, message] of [
    [`${one.cert}.missing`, one.key, /--tls-cert names a file that cannot be read/],
    [one.key, one.key, /--tls-cert must name a PEM certificate/],
    [one.cert, other.key, /--tls-key must name the unencrypted PEM key/],
  ] as const) {
    const flags = ['--forward-auth', '--listen', '127.0.0.1:0', '--tls-cert', cert, '--tls-key', key]
    const { code, stderr } = await runCli(['serve', '--limit', '1/1s', ...flags])
    expect(stderr).toMatch(message)
    expect(stderr.trimEnd().split('\n')).toHaveLength(1)
    expect(code).toBe(1)
  }
})
