import { createGate, createLimiter } from 'headgate'

const ALGORITHMS = ['sliding-log', 'sliding-window', 'fixed-window', 'token-bucket', 'concurrency']

async function allowedOfThree(algorithm) {
  const limiter = createLimiter({ limit: 2, window: '1h', algorithm, clock: () => 0 })
  const decisions = await Promise.all([1, 2, 3].map(() => limiter.limit('k'.repeat(300))))
  return [algorithm, decisions.filter(({ allowed }) => allowed).length]
}

async function statusesOn(store, address) {
  const gate = createGate({ limit: 2, window: '1h', store, onStoreFailure: 'deny' })
  const statuses = []
  for (let sent = 0; sent < 3; sent++) {
    statuses.push((await gate.check(new Request('http://app.example/'), { address })).response?.status ?? 200)
  }
  await gate.close()
  return statuses
}

/** A handler that uses only the root export, behind `gate.protect`. */
export function createHandler(policy) {
  return createGate(policy).protect(async (request) => {
    const { pathname, searchParams } = new URL(request.url)
    if (pathname === '/limiter')
      return Response.json(Object.fromEntries(await Promise.all(ALGORITHMS.map(allowedOfThree))))
    if (pathname !== '/store')
      return Response.json({ pathname, user: request.headers.get('x-headgate-user') })
    const outcome = statusesOn(searchParams.get('url'), searchParams.get('address'))
    return Response.json(await outcome.catch(({ code }) => code))
  })
}
