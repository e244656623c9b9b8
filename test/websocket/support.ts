import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import { Server } from 'socket.io'
import { io, type Socket } from 'socket.io-client'
import { onTestFinished } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import {
  guardUpgrades,
  limitMessages,
  type MessageOptions,
  type UpgradeOptions,
} from '../../src/adapters/websocket/index.ts'
import { createGate, type GateEvent, type Policy } from '../../src/index.ts'
import { listen } from '../support/net.ts'

export const KINDS = ['ws', 'Socket.IO on WebSocket', 'Socket.IO on polling'] as const
export type Kind = (typeof KINDS)[number]

export interface Client {
  send(text: string): void
  close(): void
  /** The reasons of the refusals that it was told of. */
  readonly refusals: string[]
  isOpen(): boolean
}

export interface Caller {
  /** Another address in 127.0.0.0/8. */
  from?: string
  headers?: Record<string, string>
}

/** Resolves to the socket, or to the response that refused it. */
export function openWs(url: string, { from, headers }: Caller = {}): Promise<WebSocket | IncomingMessage> {
  const socket = new WebSocket(url, { localAddress: from, headers })
  onTestFinished(() => socket.terminate())
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(socket)).on('error', reject)
    socket.on('unexpected-response', (_, response) => resolve(response))
  })
}

/** Resolves to the socket, or to the status that refused it. */
export function openIo(url: string, transports: string[], headers = {}): Promise<Socket | number> {
  const socket = io(url, { transports, extraHeaders: headers, reconnection: false, forceNew: true })
  onTestFinished(() => void socket.close())
  return new Promise((resolve) => {
    socket.on('connect', () => resolve(socket))
    socket.on('connect_error', ({ description }: Error & { description?: number | Error }) =>
      resolve(typeof description === 'number' ? description : Number(description?.message.slice(-3))),
    )
  })
}

async function connectWs(origin: string, headers: Record<string, string>): Promise<Client | number> {
  const socket = await openWs(`${origin}/socket.io/`, { headers })
  if (!(socket instanceof WebSocket)) return socket.statusCode as number
  const refusals: string[] = []
  socket.on('message', (data) => refusals.push(String(data)))
  return {
    send: (text) => socket.send(text),
    close: () => socket.close(),
    refusals,
    isOpen: () => socket.readyState === WebSocket.OPEN,
  }
}

async function connectIo(origin: string, transport: string, headers: object): Promise<Client | number> {
  const socket = await openIo(origin, [transport], headers)
  if (typeof socket === 'number') return socket
  const refusals: string[] = []
  socket.on('headgate:refused', ({ reason }) => refusals.push(reason))
  return {
    send: (text) => socket.emit('say', text),
    close: () => socket.close(),
    refusals,
    isOpen: () => socket.connected,
  }
}

export async function serveIo() {
  const http = createServer()
  const server = new Server(http)
  onTestFinished(() => void server.engine.close())
  return { server, origin: await listen(http) }
}

export async function serveWs() {
  const http = createServer()
  return { server: new WebSocketServer({ server: http }), origin: await listen(http) }
}

/** A guarded server of one kind. Its clients name their address through a trusted proxy's header. */
export async function serve(
  kind: Kind,
  policy: Policy,
  messages?: MessageOptions,
  upgrades?: UpgradeOptions,
) {
  const events: GateEvent[] = []
  const heard: string[] = []
  const gate = createGate({ trustProxy: 1, onEvent: (event) => events.push(event), ...policy })
  onTestFinished(() => gate.close())
  const { server, origin } = await (kind === 'ws' ? serveWs() : serveIo())
  if (server instanceof Server)
    server.on('connection', (socket) => socket.onAny((_, text) => heard.push(text)))
  else server.on('connection', (socket) => socket.on('message', (data) => heard.push(String(data))))
  guardUpgrades(server, gate, upgrades)
  if (messages && server instanceof Server) limitMessages(server, messages)
  else if (messages && server instanceof WebSocketServer)
    limitMessages(server, { ...messages, onRefused: (socket, { reason }) => socket.send(reason) })

  function attempt(address = '203.0.113.1', own: Record<string, string> = {}): Promise<Client | number> {
    const headers = { 'x-forwarded-for': address, ...own }
    if (kind === 'ws') return connectWs(origin, headers)
    return connectIo(origin, kind.endsWith('polling') ? 'polling' : 'websocket', headers)
  }
  async function connect(...caller: Parameters<typeof attempt>): Promise<Client> {
    const client = await attempt(...caller)
    if (typeof client === 'number') throw new Error(`The connection was refused with ${client}.`)
    return client
  }
  return { gate, origin, events, heard, attempt, connect }
}

export const closeOf = async (socket: WebSocket): Promise<[number, string]> =>
  once(socket, 'close').then(([code, reason]) => [code, String(reason)])
