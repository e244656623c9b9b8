import { RANGES } from '../activity/ranges.ts'
import { readChoice } from '../base/fields.ts'
import type { Methods, Sources } from './api.ts'
import type { TopQuery } from './fleet-types.ts'
import { liveOf } from './live.ts'
import { readTopQuery, topIn } from './top.ts'
import { type View, viewWith } from './view/view.ts'

/** The routes that show traffic. */
export function activityRoutes(sources: Sources): Record<string, Methods> {
  const { engine, activity } = sources
  async function look(): Promise<View> {
    await sources.refresh()
    return viewWith(engine, activity)
  }
  return {
    '/api/live': {
      async GET(request) {
        const range = readChoice(new URL(request.url).searchParams.get('range') ?? '2m', ['range'], RANGES)
        return Response.json(liveOf(engine, await look(), range, sources.upstreams()))
      },
    },
    '/api/top': {
      async GET(request) {
        const { count, ...given } = Object.fromEntries(new URL(request.url).searchParams)
        const query = readTopQuery({
          ...given,
          count: /^\d+$/.test(count) ? Number(count) : count,
        } as TopQuery)
        return Response.json(topIn(await look(), query))
      },
    },
  }
}
