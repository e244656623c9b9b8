import type { Engine } from '../core/engine.ts'
import { matchesPattern } from '../core/matching/pattern.ts'
import { readMatching } from '../core/policy/values.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { readPath } from '../request/path.ts'
import type { Methods } from './api.ts'

/** The answer of `GET /api/route-limits?path=`. */
export interface RouteLimits {
  limits: string[]
}

/** The limits that a request for this path may be charged to, by any method, host or caller. */
function routeLimits({ rules, mount }: CompiledPolicy, path: string): RouteLimits {
  const { segments } = readPath(path, mount)
  const onPath = rules.all.filter(
    ({ patterns }) => patterns.length === 0 || patterns.some((each) => matchesPattern(each, segments)),
  )
  const exempt = onPath.filter(({ conditions }) => conditions.length === 0).flatMap(({ without }) => without)
  const names = new Set(onPath.flatMap(({ limits }) => limits.map(({ name }) => name)))
  return { limits: [...names].filter((name) => !exempt.includes(name)) }
}

export function routeLimitsRoute(engine: Engine): Methods {
  return {
    async GET(request) {
      const path = new URL(request.url).searchParams.get('path') ?? ''
      readMatching(path, ['path'], /^\//, 'a path such as /api/items')
      return Response.json(routeLimits(engine.policy, path))
    },
  }
}
