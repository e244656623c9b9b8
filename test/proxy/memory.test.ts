import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { get, request } from 'node:http'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { send } from '../support/net.ts'
import { roomy, startProxy, startUpstream } from './support.ts'

const GIGABYTE_IN_MB = 1024

test.skipIf(!existsSync('/proc/self/status'))(
  "a 1 GB upload, a 1 GB download and a slow reader leave the proxy's memory flat",
  async () => {
    const app = await startUpstream('a')
    const { origin, child } = await startProxy(roomy, '--upstream', app.origin)
    const peakMb = () =>
      Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1]) / 1024

    async function upload(megabytes: number) {
      const hash = createHash('sha1')
      const outgoing = request(`${origin}/upload`, { method: 'PUT', agent: false })
      const answered = once(outgoing, 'response')
      await pipeline(function* () {
        for (let count = 0; count < megabytes; count++) {
          const block = Buffer.alloc(2 ** 20, count)
          hash.update(block)
          yield block
        }
      }, outgoing)
      expect(await text((await answered)[0])).toBe(hash.digest('hex'))
    }
    async function download(megabytes: number, beforeReading = async () => {}) {
      const [response] = await once(get(`${origin}/download?mb=${megabytes}`, { agent: false }), 'response')
      await beforeReading()
      let bytes = 0
      for await (const chunk of response) bytes += chunk.length
      expect(bytes).toBe(megabytes * 2 ** 20)
    }
    const sentMb = async () => Number((await send(app.origin, '/sent')).body)

    // Brings the heap to its working size.
    await upload(100)
    await download(100)
    const warmMb = peakMb()

    await upload(GIGABYTE_IN_MB)
    await download(GIGABYTE_IN_MB, async () => {
      // The reader waits until the upstream can send no more, which is when the socket buffers are full.
      let sent = 0
      for (let before = -1; sent !== before; await sleep(300)) [before, sent] = [sent, await sentMb()]
      expect(sent - 100).toBeLessThan(100)
    })
    expect(peakMb() - warmMb).toBeLessThan(64)
  },
  240_000,
)
