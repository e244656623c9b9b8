import { RANGES } from '../activity/activity.ts'
import { readChoice } from '../base/fields.ts'
import type { Methods, Sources } from './api.ts'
import { liveOf } from './live.ts'

/** The routes that show traffic. */
export function activityRoutes(sources: Sources): Record<string, Methods> {
  return {
    '/api/live': {
      async GET(request) {
        const range = readChoice(new URL(request.url).searchParams.get('range') ?? '2m', ['range'], RANGES)
        await sources.refresh()
        return Response.json(liveOf(sources.engine, sources.activity, range, sources.upstreams()))
      },
    },
  }
}
