// Writes a made-up shop's access log in the combined format. The same arguments give the same bytes.
import { closeSync, openSync, writeSync } from 'node:fs'

const AGENTS = [
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36',
  'Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.1 Mobile/15E148 Safari/604.1',
  'Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0',
  'Mozilla/5.0 (Linux; Android 14; Pixel 8) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Mobile Safari/537.36',
]
const START = Date.UTC(2026, 2, 2)
const HOUR_MS = 3_600_000

/** @param {number} time @returns {string} */
function stamp(time) {
  const [, day, month, year, clock] = new Date(time).toUTCString().split(' ')
  return `${day}/${month}/${year}:${clock} +0000`
}

/**
 * Visitors follow the time of day, and a few scripts come in bursts. One line in eight is written late, as
 * Apache writes those of slow requests.
 * @param {string} path @param {{ lines: number, clients?: number, perHour?: number }} options @returns {void}
 */
export function writeTraffic(path, { lines, clients = 50_000, perHour = 42_000 }) {
  let state = 1
  const random = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return state / 2 ** 32
  }
  const skewed = (count) => Math.floor(count * random() ** 2)
  const page = () => {
    const kind = random()
    if (kind < 0.4) return `GET /assets/chunk-${skewed(60)}.js`
    if (kind < 0.65) return `GET /products/${skewed(5000)}`
    if (kind < 0.85) return `GET /api/${['cart', 'stock', 'reviews'][skewed(3)]}?product=${skewed(5000)}`
    return kind < 0.98 ? `GET ${['/', '/search?q=lamp', '/checkout'][skewed(3)]}` : 'POST /login'
  }
  const scripts = ['GET /api/stock?all=1', 'POST /login', 'GET /search?q=sale', 'GET /api/reviews']
  const file = openSync(path, 'w')
  let time = START
  let burst = { left: 0 }
  let text = ''
  for (let line = 0; line < lines; line++) {
    const pace = 1 - 0.6 * Math.cos(((time - START) / HOUR_MS - 3) * (Math.PI / 12))
    if (burst.left === 0 && random() < 1 / 4000) burst = { left: 100 + skewed(900), script: skewed(12) }
    const isScript = burst.left > 0 && random() < 0.9
    if (isScript) burst.left--
    else time += (2 * random() * HOUR_MS) / perHour / pace
    const id = skewed(clients)
    const address = isScript
      ? `203.0.113.${10 + burst.script * 7}`
      : `198.${18 + (id >> 16)}.${(id >> 8) & 255}.${id & 255}`
    const request = isScript ? scripts[burst.script % scripts.length] : page()
    const from = isScript
      ? '"-" "python-requests/2.32.3"'
      : `"https://shop.example/products/${skewed(5000)}" "${AGENTS[id % 4]}"`
    const when = stamp(time - (random() < 1 / 8 ? skewed(30_000) : 0))
    text += `${address} - - [${when}] "${request} HTTP/1.1" 200 ${200 + skewed(90_000)} ${from}\n`
    if (text.length > 1 << 20 || line === lines - 1) {
      writeSync(file, text)
      text = ''
    }
  }
  closeSync(file)
}
