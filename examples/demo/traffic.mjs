// Sends made-up requests straight to the gates in turn, about 35 a second. None has the address of this machine.
import { createLockout } from 'headgate/auth'
import { MEMBERS, ORGANISATIONS } from './customers.mjs'
import { shopper, somePage } from './shoppers.mjs'

const TICK_MS = 100
const SHOPPERS = Array.from({ length: 250 }, (_, number) => shopper(number))
const SCRAPER = { address: '203.0.113.50', userAgent: 'python-requests/2.32' }
const PARTNER = { address: '192.0.2.17', userAgent: 'stock-sync/1.4' }
const GUESSER = { address: '203.0.113.66', userAgent: 'curl/8.5.0' }
const CARD_TESTER = { address: '192.0.2.201', userAgent: 'Go-http-client/1.1' }
const CRAWLER = Array.from({ length: 250 }, (_, number) => ({
  address: `198.18.7.${number + 1}`,
  userAgent: 'Mozilla/5.0 (compatible; PriceHound/3.1)',
}))
const API_CLIENTS = ORGANISATIONS.map(({ apiKey }, number) => ({
  address: `192.0.2.${30 + number}`,
  userAgent: 'shop-sdk/2.0',
  headers: { 'x-api-key': apiKey },
}))
const SIGNED_IN = MEMBERS.map((id, number) => ({
  ...SHOPPERS[100 + number],
  headers: { cookie: `member=${id}` },
}))

/** @param {import('headgate').Gate[]} gates @returns {void} */
export function startTraffic(gates) {
  let sent = 0
  function send({ address, userAgent, headers: own }, method, path, accept = '*/*') {
    const headers = { ...own, accept, 'user-agent': userAgent }
    const gate = gates[sent++ % gates.length]
    return gate.check(new Request(`http://shop.example${path}`, { method, headers }), { address })
  }
  const lockout = createLockout({ gate: gates[0] })
  async function signIn(visitor, account, knowsPassword) {
    const { allowed } = await send(visitor, 'POST', '/login')
    if (allowed) await lockout.attempt({ account, address: visitor.address }, () => knowsPassword)
  }
  let crawled = 0
  function crawl() {
    send(CRAWLER[crawled % CRAWLER.length], 'GET', `/products/${1000 + crawled++}/price`)
  }
  // Its first round, so that all its addresses are there to see from the start. No limit by address notices it.
  while (crawled < CRAWLER.length) crawl()
  let tick = 0
  setInterval(() => {
    tick++
    for (let place = 0; place < 3; place++) {
      if (Math.random() > 0.5 + 0.15 * Math.sin(tick / 70)) continue
      const visitor = SHOPPERS[Math.floor(SHOPPERS.length * Math.random())]
      const dice = Math.random()
      if (dice < 0.02) send(visitor, 'GET', somePage(), 'text/html')
      else send(visitor, 'GET', dice < 0.2 ? '/api/stock' : '/cart/count')
    }
    // Two keen shoppers, whom only the shadow limit would stop.
    if (tick % 3 === 0 && tick % 700 < 220) send(SHOPPERS[tick % 6 === 0 ? 6 : 41], 'GET', '/products/search')
    if (tick % 400 < 120 && Math.random() < 0.9) send(SCRAPER, 'GET', `/api/stock?item=${tick}`)
    if (tick % 9 === 0) send(PARTNER, 'GET', '/api/orders')
    if (Math.random() < 0.8) crawl()
    if (tick % 20 === 0) send(CARD_TESTER, 'POST', '/checkout')
    if (tick % 4 === 0) send(API_CLIENTS[tick % API_CLIENTS.length], 'GET', '/v1/orders')
    // The first member reloads her orders more often than the limit allows.
    if (tick % 10 === 0) send(SIGNED_IN[0], 'GET', '/account/orders')
    if (tick % 13 === 0) send(SIGNED_IN[tick % SIGNED_IN.length], 'GET', '/account/profile')
    if (tick % 8 === 0) signIn(GUESSER, 'admin', false)
    if (tick % 150 === 20) signIn(SHOPPERS[tick % 249], `shopper-${tick % 249}`, true)
  }, TICK_MS)
}
