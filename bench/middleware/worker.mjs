// Serves a framework's apps over connections held in memory. Node parses each request and writes each response as it does on a
// socket, but the kernel's share, which is the same for all and most of the noise, is left out.
import { Duplex } from 'node:stream'
import { frameworks } from './apps.mjs'

const CLIENTS = 1000
const AT_ONCE = 10
const SPELL = 100
const WARM_UP_SPELLS = 60
const SPELLS = 140
/** A full collection falls on whoever happens to run, and takes as long as many spells. Minor ones stay in. */
const SLOWEST_LEFT_OUT = 5
const REQUEST = Buffer.from(
  'GET /items?page=2 HTTP/1.1\r\nHost: app.example\r\nUser-Agent: bench\r\nAccept: */*\r\n\r\n',
)

class Connection extends Duplex {
  head = ''
  #answered = () => {}

  constructor(remoteAddress) {
    super({ decodeStrings: false })
    this.remoteAddress = remoteAddress
  }

  ask() {
    return new Promise((resolve) => {
      this.#answered = resolve
      this.push(REQUEST)
    })
  }

  _read() {}

  _write(chunk, _encoding, done) {
    done()
    if (chunk.length < 20) return
    // Encoding the text is part of a real write, and grows with the headers.
    this.head = Buffer.from(chunk, 'latin1')
    setImmediate(this.#answered)
  }
}

const contenders = Object.entries(await frameworks[process.argv[2]]()).map(([name, server]) => {
  const connections = Array.from(
    { length: CLIENTS },
    (_, at) => new Connection(`10.0.${at >> 8}.${at & 255}`),
  )
  for (const connection of connections) server.emit('connection', connection)
  return { name, connections, times: [] }
})

/** @param {Connection[]} connections @returns {Promise<number>} The CPU time of one request from each. */
async function spell(connections) {
  const before = process.cpuUsage()
  for (let at = 0; at < connections.length; at += AT_ONCE) {
    await Promise.all(connections.slice(at, at + AT_ONCE).map((connection) => connection.ask()))
  }
  const { user, system } = process.cpuUsage(before)
  return user + system
}

for (let count = 0; count < WARM_UP_SPELLS + SPELLS; count++) {
  const from = (count * SPELL) % CLIENTS
  // In a fixed order, the garbage collector's rhythm could fall on one of them every time.
  const waiting = [...contenders]
  while (waiting.length > 0) {
    const [contender] = waiting.splice(Math.floor(Math.random() * waiting.length), 1)
    const time = await spell(contender.connections.slice(from, from + SPELL))
    if (count >= WARM_UP_SPELLS) contender.times.push(time / SPELL)
  }
}

const results = contenders.map(({ name, connections, times }) => {
  const usual = times.sort((a, b) => a - b).slice(0, -SLOWEST_LEFT_OUT)
  const microseconds = usual.reduce((sum, time) => sum + time) / usual.length
  const head = String(connections[0].head).toLowerCase()
  if (!head.startsWith('http/1.1 200')) throw new Error(`${name} answered:\n${head}`)
  return [name, { microseconds, headers: (head.match(/^[\w-]*ratelimit[\w-]*/gm) ?? []).sort().join() }]
})
console.log(JSON.stringify(Object.fromEntries(results)))
process.exit()
