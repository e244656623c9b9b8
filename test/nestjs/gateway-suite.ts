// What the gateway of test/apps/nestjs must do.
import { randomUUID } from 'node:crypto'
import { EventEmitter, on, once } from 'node:events'
import { Agent } from 'node:http'
import { io } from 'socket.io-client'
import { describe, expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { newClient } from '../support/app-suite.ts'

type Library = 'socket.io' | 'ws'

/** Emits `open`, `error`, `close`, and `heard` with each event and its data. */
function dial(origin: string, library: Library, localAddress: string) {
  const events = new EventEmitter()
  if (library === 'ws') {
    const socket = new WebSocket(`${origin}/chat`, { localAddress })
    for (const name of ['open', 'error', 'close']) socket.on(name, (value) => events.emit(name, value))
    socket.on('message', (text) => events.emit('heard', ...Object.values(JSON.parse(String(text)))))
    onTestFinished(() => socket.terminate())
    return { events, send: (event: string, data?: string) => socket.send(JSON.stringify({ event, data })) }
  }
  const agent = new Agent({ localAddress }) as never
  const socket = io(origin, {
    path: '/chat',
    transports: ['websocket'],
    agent,
    forceNew: true,
    reconnection: false,
  })
  socket.on('connect', () => events.emit('open')).on('disconnect', () => events.emit('close'))
  socket.on('connect_error', (error) => events.emit('error', (error as { description?: Error }).description))
  socket.onAny((event, data) => events.emit('heard', event, data))
  onTestFinished(() => void socket.close())
  return { events, send: (event: string, data?: string) => socket.emit(event, data), socket }
}

export function gatewaySuite(origin: () => string, library: Library) {
  async function connect(from = newClient()) {
    const client = dial(origin(), library, from)
    const heard: [string, unknown][] = []
    client.events.on('heard', (event, data) => heard.push([event, data]))
    await once(client.events, 'open')
    async function ask(event: string, data?: string) {
      client.send(event, data)
      // Two messages may come in one tick, and `once` would miss the second.
      for await (const [name, answer] of on(client.events, 'heard')) if (name !== 'exception') return answer
    }
    return { ...client, heard, ask }
  }
  const refusedBy = (limit: string) => expect.objectContaining({ code: 'RATE_LIMIT', status: 429, limit })

  describe(`a gateway on ${library}`, () => {
    test('has its upgrades checked by the policy', async () => {
      const from = newClient()
      await connect(from)
      await connect(from)
      await expect(connect(from)).rejects.toMatchObject({ message: expect.stringContaining('429') })
    })

    test("limits messages across a client's connections, says why once, and stays open", async () => {
      const from = newClient()
      const [first, second] = [await connect(from), await connect(from)]
      for (const text of 'abcde') expect(await first.ask('say', text)).toBe(text)
      expect(await second.ask('say', 'f')).toEqual(refusedBy('ChatGateway'))
      expect(await second.ask('ping')).toBe('pong')
      expect(second.heard.map(([event]) => event)).toEqual(['headgate:refused', 'said'])
      if (second.socket)
        expect(await second.socket.emitWithAck('say', 'g')).toEqual({ error: refusedBy('ChatGateway') })
    })

    test("counts by the user that the handler's guard signs in", async () => {
      const { ask } = await connect()
      const user = randomUUID()
      expect(await ask('vote', user)).toBe('counted')
      expect(await ask('vote', user)).toEqual(refusedBy('ChatGateway.vote'))
      expect(await ask('vote', randomUUID())).toBe('counted')
    })

    test('counts only the messages whose handler throws', async () => {
      const { ask, send } = await connect()
      expect([await ask('guess', 'right'), await ask('guess', 'right')]).toEqual(['welcome', 'welcome'])
      send('guess', 'wrong')
      await ask('ping')
      await ask('ping')
      expect(await ask('guess', 'right')).toEqual(refusedBy('ChatGateway.guess'))
    })

    test('closes the connection of a client that is banned', async () => {
      const from = newClient()
      const closed = once((await connect(from)).events, 'close')
      ;(await connect()).send('ban', from)
      await closed
      await expect(connect(from)).rejects.toMatchObject({ message: expect.stringContaining('429') })
    })
  })
}
