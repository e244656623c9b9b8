import { readObject } from '../base/fields.ts'
import type { Engine } from '../core/engine.ts'
import { readText } from '../core/policy/values.ts'
import { explainLive } from '../explain/explain.ts'
import type { Question } from '../explain/types.ts'
import { readFields } from './read-fields.ts'

/** `POST /api/explain`. It changes nothing, whatever its method suggests. */
export function explainRoute(engine: Engine): { POST(request: Request): Promise<Response> } {
  return {
    async POST(request) {
      const question = await readFields<Question>(request, ['method', 'url', 'headers', 'address', 'user'])
      const { user } = question
      if (user !== undefined && user !== null && user !== 'identify') {
        const { id } = readObject(user, ['user'])
        if (typeof id !== 'number') readText(id, ['user', 'id'])
      }
      return Response.json(await explainLive(engine, question))
    },
  }
}
