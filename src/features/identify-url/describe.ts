import type { RequestContext } from '../../core/context.ts'
import { FunctionTimeout } from '../../core/timeout.ts'
import { identify } from '../access/identify.ts'
import type { Description } from '../description.ts'
import { anyOf, field, matching, object, oneOrMore, ref } from '../json-schema.ts'
import { identifyUrl } from './index.ts'
import { headersToPass } from './lookup.ts'

/** Names the headers and the origin, and never a value, a path or a query. */
function describeSource({
  policy: { identifyUrl: settings },
  view,
  identity,
  extras,
}: RequestContext): string | undefined {
  if (!settings || !identity || extras.user !== undefined) return undefined
  // A timeout has a note of its own.
  if (identity.failed)
    return identity.error instanceof FunctionTimeout ? undefined : (identity.error as Error).message
  const { origin } = settings.url
  const passed = headersToPass(settings, view).map(([name]) => name)
  if (passed.length === 0)
    return `the request has no ${settings.headers.join(' or ')} header, so ${origin} is not asked`
  return `that is the answer of ${origin} for the ${passed.join(' and ')} header${passed.length > 1 ? 's' : ''}`
}

export const description: Description = {
  feature: identifyUrl,
  schema: {
    policy: {
      identify: field(
        'Finds the user by asking a URL, which answers 200 with a user as JSON, or 401, 403 or 404 for a guest.',
        object(
          {
            url: field('HTTPS, or HTTP on an internal host.', matching('^https?://')),
            headers: field(
              'The request headers that the URL is given, such as authorization. A request with none of them is a guest.',
              oneOrMore(ref('text')),
            ),
            cache: field(
              'How long an answer is kept, and so how long a revoked key may still work. Default 30s; 0 keeps none.',
              anyOf(ref('duration'), { const: 0 }),
            ),
          },
          { required: ['url', 'headers'] },
        ),
      ),
    },
  },
  explain: { stage: (name, context) => [name === identify.name && describeSource(context)] },
  // Replay never identifies anyone. The rules and limits that need a user report that themselves.
  replay: 'nothing',
}
