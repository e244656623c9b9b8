import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import type { RequestListener } from 'node:http'
import { afterEach, beforeEach, expect, onTestFinished, vi } from 'vitest'
import type { Policy } from '../../src/index.ts'
import { testGate } from '../gate/support.ts'
import { listen } from '../support/net.ts'

export const GOOGLEBOT = 'Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)'
export const FIREFOX = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'
export const REAL = '192.0.2.9'
export const FAKE = '203.0.113.7'
export const RANGES = JSON.stringify({
  creationTime: '2027-01-01T00:00:00.000000',
  prefixes: [{ ipv4Prefix: '192.0.2.0/24' }, { ipv6Prefix: '2001:db8:1::/64' }],
})

export const until = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 30_000, interval: 5 })

/** No fetch leaves the machine. One for another host goes to `standIn`, and without that it fails the test. */
export function localNetwork() {
  const network = { standIn: undefined as string | undefined, outside: [] as string[] }
  const realFetch = fetch
  beforeEach(() => {
    Object.assign(network, { standIn: undefined, outside: [] })
    vi.stubGlobal('fetch', async (url: URL | string, init: RequestInit) => {
      if (new URL(url).hostname === '127.0.0.1') return realFetch(url, init)
      network.outside.push(String(url))
      if (!network.standIn) throw new Error('This test must fetch nothing.')
      return realFetch(network.standIn, init)
    })
  })
  afterEach(() => {
    vi.unstubAllGlobals()
    if (!network.standIn) expect(network.outside).toEqual([])
  })
  return network
}

/** A gate that asks no DNS server unless its policy names one. */
export function botGate(policy: Policy) {
  const made = testGate({ botDns: false, ...policy })
  onTestFinished(() => made.gate.close())
  const as = (agent: string, address = FAKE, path = '/') =>
    made.status(path, { address, headers: { 'user-agent': agent } })
  return { ...made, as, from: (address: string, path = '/') => made.status(path, { address }) }
}

export async function listServer(first: string | RequestListener) {
  const server = { answer: first, calls: 0, url: '' }
  const origin = await listen((request, response) => {
    server.calls++
    if (typeof server.answer === 'string') response.end(server.answer)
    else server.answer(request, response)
  })
  server.url = `${origin}/ranges`
  return server
}

const TYPES: Record<number, string> = { 1: 'A', 12: 'PTR', 28: 'AAAA' }

function dataOf(type: string, value: string) {
  if (type === 'A') return Buffer.from(value.split('.').map(Number))
  if (type === 'AAAA') return Buffer.from(value, 'hex')
  return Buffer.from([...value.split('.').flatMap((label) => [label.length, ...Buffer.from(label)]), 0])
}

/** Answers from `records`, such as `{ 'A host.example': '192.0.2.1' }`. Any other name does not exist. */
export async function dnsServer(records: Record<string, string>) {
  const socket = createSocket('udp4')
  const server = { address: '', asked: [] as string[], mode: 'answer' as 'answer' | 'fail' | 'silent' }
  socket.on('message', (query, { port, address }) => {
    const labels = []
    let at = 12
    for (; query[at] > 0; at += query[at] + 1)
      labels.push(query.toString('latin1', at + 1, at + 1 + query[at]))
    const type = query.readUInt16BE(at + 1)
    const question = `${TYPES[type]} ${labels.join('.').toLowerCase()}`
    server.asked.push(question)
    if (server.mode === 'silent') return
    const data = server.mode === 'answer' && records[question] && dataOf(TYPES[type], records[question])
    const code = data ? 0 : server.mode === 'fail' ? 2 : 3
    const head = [query[0], query[1], 0x81, 0x80 + code, 0, 1, 0, data ? 1 : 0, 0, 0, 0, 0]
    const answer = data ? [0xc0, 12, 0, type, 0, 1, 0, 0, 0, 0, 0, data.length, ...data] : []
    socket.send(Buffer.from([...head, ...query.subarray(12, at + 5), ...answer]), port, address)
  })
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void socket.close())
  server.address = `127.0.0.1:${socket.address().port}`
  return server
}
