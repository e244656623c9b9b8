import type { Engine } from '../core/engine.ts'
import { explainLive } from '../explain/live/explain-live.ts'
import type { LiveQuestion } from '../explain/types.ts'
import { readFields } from './read-fields.ts'

const FIELDS = [
  'method',
  'url',
  'headers',
  'address',
  'user',
  'client',
  'prefetch',
  'bot',
  'message',
] as const

/** `POST /api/explain`. It changes nothing, whatever its method suggests. */
export function explainRoute(engine: Engine): { POST(request: Request): Promise<Response> } {
  return {
    POST: async (request) =>
      Response.json(await explainLive(engine, await readFields<LiveQuestion>(request, FIELDS))),
  }
}
