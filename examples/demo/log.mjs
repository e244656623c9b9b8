// Makes an hour of a small shop's traffic: shoppers, one scraper and one password guesser.

const HOUR_MS = 3_600_000
const PAGES = ['/', '/', '/products', '/products/kettle', '/products/teapot', '/cart', '/api/stock']
const BROWSER = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'

/** @param {number} time @param {string} address @param {string} request @param {string} agent @returns {string} */
function combinedLine(time, address, request, agent) {
  const [, day, month, year, clock] = new Date(time).toUTCString().split(' ')
  return `${address} - - [${day}/${month}/${year}:${clock} +0000] "${request} HTTP/1.1" 200 512 "-" "${agent}"`
}

/** @param {number} end @returns {string} */
export function demoLog(end) {
  const start = end - HOUR_MS
  const lines = []
  for (let shopper = 0; shopper < 120; shopper++) {
    const arrival = start + ((shopper * 104_729) % (HOUR_MS - 300_000))
    for (let click = 0; click < 3 + (shopper % 9); click++) {
      const page = PAGES[(shopper + click * 3) % PAGES.length]
      lines.push([arrival + click * 21_000, `198.51.100.${shopper + 1}`, `GET ${page}`, BROWSER])
    }
  }
  for (let item = 0; item < 400; item++) {
    lines.push([
      start + 900_000 + item * 1500,
      '203.0.113.50',
      `GET /api/stock?item=${item}`,
      'python-requests/2.32',
    ])
  }
  for (let guess = 0; guess < 90; guess++) {
    lines.push([start + 2_400_000 + guess * 4000, '203.0.113.66', 'POST /login', BROWSER])
  }
  return `${lines
    .sort(([a], [b]) => a - b)
    .map((line) => combinedLine(...line))
    .join('\n')}\n`
}
