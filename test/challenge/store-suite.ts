import type { Policy } from 'headgate'
import { expect, test } from 'vitest'
import { solve } from './solver.ts'
import { EASY, site } from './support.ts'

/** Two servers, each with a connection of its own to the store that `url` names. */
export function ladderSuite(url: () => string) {
  test('two servers share a solution, a pass and a growing delay exactly', async () => {
    const policy: Policy = {
      store: url(),
      clock: undefined,
      challenge: { ...EASY, budget: 3 },
      limits: {
        guests: { limit: 0, window: '1h', onExceeded: 'challenge' },
        search: { limit: 2, window: '1h', onExceeded: { delay: 1, max: 4 } },
      },
      rules: [
        { path: '/', limit: 'guests' },
        { path: '/search', limit: 'search' },
      ],
    }
    const servers = [site(policy), site(policy)]
    const atOnce = <T>(count: number, ask: (server: (typeof servers)[0]) => Promise<T>) =>
      Promise.all(Array.from({ length: count }, (_, at) => ask(servers[at % 2])))
    const [page] = await atOnce(2, ({ open }) => open())
    const solution = await solve(page.body)
    const cookies = (await atOnce(2, ({ redeem }) => redeem(solution))).flatMap(({ cookie }) => cookie ?? [])
    expect(cookies).toHaveLength(1)
    const visits = await atOnce(8, ({ open }) => open('/', { cookie: cookies[0] }))
    expect(visits.filter(({ reason }) => reason === 'ok')).toHaveLength(3)
    const searches = await atOnce(10, ({ open }) => open('/search'))
    expect(searches.filter(({ reason }) => reason === 'ok')).toHaveLength(6)
    const holds = servers.flatMap(({ events }) =>
      events.flatMap((each) => (each.type === 'delayed' ? each.delayMs : [])),
    )
    expect(holds.sort()).toEqual([1, 2, 3, 4])
  })
}
