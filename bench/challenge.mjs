// What a challenge costs the server beside a refusal, and how long the default puzzle takes in Chromium.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { chromium } from 'playwright-core'
import { systemProgram } from '../test/support/install.mjs'
import { interleave, printRatio, printResult, printSamples, rounds } from './harness.mjs'

const CONNECTIONS = 16
const REQUESTS = 4000
const PAGE =
  'Accept: text/html\r\nUser-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'

const server = fork(new URL('challenge/server.mjs', import.meta.url))
process.on('exit', () => server.kill())
const [{ port }] = await once(server, 'message')
const origin = `http://127.0.0.1:${port}`

/** @returns {Promise<number>} the server's CPU time so far, in microseconds */
async function cpuTime() {
  server.send('cpu')
  return (await once(server, 'message'))[0]
}

/** Sends one request at a time. Each answer must be a 429 that holds `mark`. */
async function keepSending(request, mark, count) {
  const socket = connect(port, '127.0.0.1').setEncoding('latin1')
  let answer = ''
  socket.write(request)
  for await (const text of socket) {
    answer += text
    if (!answer.includes('</html>')) continue
    if (!answer.includes(' 429 ') || !answer.includes(mark))
      throw new Error(`Unexpected: ${answer.slice(0, 300)}`)
    answer = ''
    if (--count === 0) return
    socket.write(request)
  }
  throw new Error('The server closed the connection.')
}

/** Each of these gets as far as a check can without real work: only its hash or its signature is wrong. */
async function contenders() {
  const page = await (await fetch(`${origin}/challenge`, { headers: { accept: 'text/html' } })).text()
  const { minute, seed, parts } = JSON.parse(/id="puzzle"[^>]*>(.*?)</.exec(page)[1])
  const solution = [minute, seed, 'a'.repeat(24), '0'.repeat(4 * parts)].join('.')
  const pass = ['a'.repeat(24), Math.floor(Date.now() / 1000), 'a'.repeat(32)].join('.')
  return {
    'a refusal': ['/refuse', '', 'Too Many Requests</h1>'],
    'issuing a challenge': ['/challenge', '', 'puzzle'],
    'rejecting a solution': ['/challenge', `Headgate-Solution: ${solution}\r\n`, 'puzzle'],
    'rejecting a cookie': ['/challenge', `Cookie: headgate-pass=${pass}\r\n`, 'puzzle'],
  }
}

async function measure(name) {
  const [path, header, mark] = (await contenders())[name]
  const request = `GET ${path} HTTP/1.1\r\nHost: localhost\r\n${PAGE}\r\n${header}\r\n`
  const before = await cpuTime()
  await Promise.all(
    Array.from({ length: CONNECTIONS }, () => keepSending(request, mark, REQUESTS / CONNECTIONS)),
  )
  return ((await cpuTime()) - before) / REQUESTS
}

const [refusal, ...others] = Object.keys(await contenders())
await interleave([refusal, ...others], measure, 2)
const costs = await interleave([refusal, ...others], measure)
printSamples('A Node server', 'µs of CPU a request', costs)
for (const name of others) printRatio(costs, name, refusal, { atMost: 2 })

const executablePath =
  process.env.CHROMIUM ??
  (await systemProgram('chromium-headless-shell', 'chromium-headless-shell', ['chromium']))
if (executablePath) {
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-background-networking'],
  })
  const seconds = []
  const busy = []
  for (let visit = 0; visit < 3 * rounds; visit++) {
    const page = await browser.newPage()
    const session = await page.context().newCDPSession(page)
    await session.send('Performance.enable', { timeDomain: 'threadTicks' })
    // The page stays, with its clocks, when its solution cannot be sent.
    await page.addInitScript(() => {
      window.fetch = () => {
        window.solvedAt = performance.now()
        return new Promise(() => {})
      }
    })
    await page.goto(`${origin}/challenge`, { waitUntil: 'commit' })
    const solvedAt = await page.waitForFunction(() => window.solvedAt, undefined, { polling: 100 })
    seconds.push((await solvedAt.jsonValue()) / 1000)
    const { metrics } = await session.send('Performance.getMetrics')
    busy.push(metrics.find(({ name }) => name === 'TaskDuration').value)
    await page.close()
  }
  await browser.close()
  console.log('\nThe default puzzle in Chromium, seconds')
  printResult('from the request to the solution', seconds)
  printResult("of one core's time", busy, { atLeast: 0.5, atMost: 2 })
}
server.disconnect()
