import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import { cookieOf } from '../../request/cookies.ts'
import type { Description } from '../description.ts'
import { needsHeader } from '../description.ts'
import { anyOf, choice, field, object, oneOrMore, ref, whole } from '../json-schema.ts'
import { canUsePage, mayBeVerifiedBot } from './challenge/audience.ts'
import { WORD_FIELDS } from './challenge/options.ts'
import { PASS_COOKIE } from './challenge/protocol.ts'
import { solutions } from './index.ts'

const WORDS: Record<(typeof WORD_FIELDS)[number], string> = {
  lang: "The page's language, such as de.",
  title: 'The heading and the title.',
  working: 'Shown while the puzzle is being solved.',
  done: 'Shown once it is solved.',
  noScript: 'Shown without JavaScript.',
  noCookies: 'Shown without cookies.',
  failed: 'Shown when the page stops trying.',
  retry: 'The button that tries again.',
}

function describeChallenge(
  { limit, decision, offer, standsFor }: Charge,
  context: RequestContext,
): string | false {
  const { name, shadow } = limit
  if (standsFor) return `${name} is used up, so the request draws on its pass`
  if (decision.allowed) return `${name} challenges browsers once it is used up`
  if (offer)
    return `${name} ${shadow ? 'would answer' : 'answers'} with the challenge page, and a pass gets through`
  if (decision.reason === 'banned') return false
  if (!canUsePage(context)) return `${name} shows no challenge, since this is no browser opening a page`
  if (mayBeVerifiedBot(context)) return `${name} shows no challenge to a bot that is verified, or may yet be`
  return `${name} shows no challenge, since a pass would not get this request through`
}

function describeDelay({ limit: { name, shadow, delay }, decision }: Charge): string | false {
  if (!delay) return false
  // The rate limit's own line has the hold of a limit that is enforced.
  if (shadow && decision.delayMs > 0) return `${name} would hold the request for ${decision.delayMs} ms`
  const { stepMs, steps } = delay
  return `past ${name}, each request is held ${stepMs} ms longer, and refused beyond ${stepMs * steps} ms`
}

export const description: Description = {
  feature: solutions,
  schema: {
    policy: {
      challenge: field(
        'Sets up the page of the limits that have onExceeded: challenge.',
        object(
          {
            secret: field(
              'Random text of 32 bytes or more. Of a list the first signs, and all are accepted.',
              oneOrMore(ref('text')),
            ),
            budget: field('How many requests one pass is good for, under each limit. Default 500.', whole(1)),
            lifetime: field('How long a pass lasts. Default 1h.', ref('duration')),
            difficulty: field(
              "The puzzle's work. The default of 1 takes a desktop computer about a second.",
              anyOf({ type: 'number', minimum: 0.1, maximum: 10 }, ref('variable')),
            ),
            words: field(
              'Plain text for the page, and in lang its language.',
              object(Object.fromEntries(WORD_FIELDS.map((name) => [name, field(WORDS[name], ref('text'))]))),
            ),
          },
          { required: ['secret'] },
        ),
      ),
    },
    limit: {
      onExceeded: field(
        'What a request past the limit gets: a refusal (the default), a proof-of-work page, or a growing delay.',
        anyOf(
          choice('refuse', 'challenge'),
          object(
            {
              delay: field('How much longer each request is held than the one before it.', ref('duration')),
              max: field('The longest hold. A request that would wait longer is refused.', ref('duration')),
            },
            { required: ['delay', 'max'] },
          ),
        ),
      ),
    },
  },
  explain: {
    charge: (charge, context) => [
      charge.limit.challenges && describeChallenge(charge, context),
      charge.offer &&
        !charge.limit.shadow &&
        cookieOf(context.view, PASS_COOKIE) !== undefined &&
        "the request's pass is spent, expired, forged or from another network",
      describeDelay(charge),
    ],
    answer: ({ reason }) =>
      reason === 'challenge-failed' && [
        'The solution is wrong, expired, used or from another network, so the answer is a new challenge.',
      ],
  },
  replay: {
    limit: ({ challenges }, part) => [
      challenges && { part, needs: 'who would solve a challenge', instead: 'nobody does' },
      challenges && {
        part,
        ...needsHeader('accept'),
        instead: "a browser's GET of anything but a file or a feed is taken for a page",
      },
    ],
  },
}
