// No package ships mongod itself. This speaks enough of its wire protocol for the real driver, and leaves
// what queries and updates mean to mingo. Set HEADGATE_TEST_MONGODB_URL to test on a real server instead.
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { BSON, type Document, Long } from 'mongodb'
import { npmTool } from './install.mjs'

const OP_REPLY = 1
const OP_QUERY = 2004
const OP_MSG = 2013
const HEADER = 16

function documentAt(message: Buffer, at: number) {
  return BSON.deserialize(message.subarray(at, at + message.readInt32LE(at)))
}

function readCommand(message: Buffer) {
  if (message.readInt32LE(12) === OP_QUERY) return documentAt(message, message.indexOf(0, HEADER + 4) + 9)
  return documentAt(message, HEADER + 5)
}

function replyTo(message: Buffer, reply: Document) {
  const legacy = message.readInt32LE(12) === OP_QUERY
  const body = BSON.serialize(reply)
  const head = Buffer.alloc(HEADER + (legacy ? 20 : 5))
  head.writeInt32LE(head.length + body.length, 0)
  head.writeInt32LE(message.readInt32LE(4), 8)
  head.writeInt32LE(legacy ? OP_REPLY : OP_MSG, 12)
  if (legacy) head.writeInt32LE(1, HEADER + 16)
  return Buffer.concat([head, body])
}

export async function startMongoStandIn({ clockAheadMs = 0 } = {}) {
  const folder = await npmTool('mingo')
  if (!folder) return undefined
  const mingo = createRequire(`${folder}/`)('mingo')
  const collections = new Map<string, { documents: Map<unknown, Document>; indexes: Document[] }>()

  function collection(command: Document) {
    const name = `${command.$db}.${Object.values(command)[0]}`
    if (!collections.has(name)) collections.set(name, { documents: new Map(), indexes: [] })
    return collections.get(name) as NonNullable<ReturnType<typeof collections.get>>
  }

  function matching(documents: Map<unknown, Document>, filter: Document) {
    const ids = typeof filter._id === 'string' ? [filter._id] : filter._id?.$in
    return mingo.find(ids ? ids.flatMap((id) => documents.get(id) ?? []) : [...documents.values()], filter)
  }

  const cursor = (firstBatch: Document[]) => ({ cursor: { id: Long.ZERO, ns: 'db.collection', firstBatch } })
  const hello = () => ({
    ismaster: true,
    isWritablePrimary: true,
    localTime: new Date(Date.now() + clockAheadMs),
    minWireVersion: 0,
    maxWireVersion: 21,
    maxBsonObjectSize: 2 ** 24,
    maxWriteBatchSize: 100_000,
  })

  const commands: Record<string, (command: Document) => Document> = {
    hello,
    ismaster: hello,
    createIndexes(command) {
      collection(command).indexes = command.indexes
      return {}
    },
    listIndexes: (command) => cursor(collection(command).indexes),
    insert(command) {
      for (const each of command.documents) collection(command).documents.set(each._id, each)
      return { n: command.documents.length }
    },
    find(command) {
      const found = matching(collection(command).documents, command.filter)
      return cursor((command.sort ? found.sort(command.sort) : found).all().slice(0, command.limit))
    },
    update(command) {
      const { documents } = collection(command)
      const writeErrors = []
      for (const [index, { q: filter, u: change, upsert, multi }] of command.updates.entries()) {
        const found = matching(documents, filter).all()
        if (multi) for (const { _id } of found) mingo.update(documents.get(_id), change)
        else if (found.length === 0 && upsert && documents.has(filter._id)) {
          writeErrors.push({ index, code: 11000, errmsg: 'E11000 duplicate key error' })
        } else if (found.length > 0 || upsert) documents.set(filter._id, { _id: filter._id, ...change })
      }
      return {
        n: command.updates.length - writeErrors.length,
        ...(writeErrors.length > 0 && { writeErrors }),
      }
    },
  }

  function answer(socket: Socket, message: Buffer) {
    const command = readCommand(message)
    const [name] = Object.keys(command)
    const run = commands[name]
    const reply = run ? { ...run(command), ok: 1 } : { ok: 0, code: 59, errmsg: `no such command: ${name}` }
    socket.write(replyTo(message, reply))
  }

  const sockets = new Set<Socket>()
  const server = createServer({ noDelay: true }, (socket) => {
    let unread = Buffer.alloc(0)
    sockets.add(socket)
    socket.on('error', () => {}).on('close', () => sockets.delete(socket))
    socket.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk])
      while (unread.length >= HEADER && unread.length >= unread.readInt32LE(0)) {
        answer(socket, unread.subarray(0, unread.readInt32LE(0)))
        unread = unread.subarray(unread.readInt32LE(0))
      }
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `mongodb://127.0.0.1:${(server.address() as AddressInfo).port}/app`,
    async stop() {
      for (const socket of sockets) socket.destroy()
      await once(server.close(), 'close')
    },
  }
}
