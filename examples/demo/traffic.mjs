// Sends made-up requests straight to a gate, about 20 a second. None has the address of this machine.
import { createLockout } from 'headgate/auth'
import { shopper, somePage } from './shoppers.mjs'

const TICK_MS = 100
const SHOPPERS = Array.from({ length: 250 }, (_, number) => shopper(number))
const SCRAPER = { address: '203.0.113.50', userAgent: 'python-requests/2.32' }
const PARTNER = { address: '192.0.2.17', userAgent: 'stock-sync/1.4' }
const GUESSER = { address: '203.0.113.66', userAgent: 'curl/8.5.0' }

/** @param {import('headgate').Gate} gate @returns {void} */
export function startTraffic(gate) {
  function send({ address, userAgent }, method, path, accept = '*/*') {
    const headers = { accept, 'user-agent': userAgent }
    return gate.check(new Request(`http://shop.example${path}`, { method, headers }), { address })
  }
  const lockout = createLockout({ gate })
  async function signIn(visitor, account, knowsPassword) {
    const { allowed } = await send(visitor, 'POST', '/login')
    if (allowed) await lockout.attempt({ account, address: visitor.address }, () => knowsPassword)
  }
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
    if (tick % 8 === 0) signIn(GUESSER, 'admin', false)
    if (tick % 150 === 20) signIn(SHOPPERS[tick % 249], `shopper-${tick % 249}`, true)
  }, TICK_MS)
}
