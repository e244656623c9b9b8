import { NO_PARAMS, paramsOf } from '../policy/pattern.ts'
import type { Match } from '../policy/rule-set.ts'
import type { Params, RuleContext } from '../policy/types.ts'
import { joinPath } from '../request/path.ts'
import type { Passage, Reply } from './passage.ts'

export function paramsOfMatch({ pattern, segments }: Match): Params {
  return pattern && segments ? paramsOf(pattern, segments) : NO_PARAMS
}

export function pathOf(passage: Passage): string | undefined {
  return passage.path && joinPath(passage.path.segments)
}

/** What a function of the policy is handed. The web Request is built only if the function reads it. */
export function contextOf<Extra extends object>(
  passage: Passage,
  match: Match,
  extra?: Extra,
): RuleContext & Extra {
  const { view } = passage
  return {
    get request() {
      return view.request()
    },
    get headers() {
      return view.request().headers
    },
    raw: view.source,
    path: pathOf(passage) ?? '',
    params: match.pattern ? paramsOfMatch(match) : (view.params ?? NO_PARAMS),
    user: passage.user,
    client: passage.client,
    locale: passage.locale,
    get input() {
      return passage.extras.input
    },
    ...(extra as Extra),
  }
}

/** Frameworks replace the global Response, so one is known by its shape. */
export function isResponse(value: unknown): value is Response {
  return typeof (value as Response | null)?.arrayBuffer === 'function' && 'status' in (value as object)
}

/** Reads a copy, so that a function may return the same Response to every request. */
export async function replyOfResponse(response: Response): Promise<Reply> {
  const body = response.body ? new Uint8Array(await response.clone().arrayBuffer()) : undefined
  return { status: response.status, headers: [...response.headers], body }
}
