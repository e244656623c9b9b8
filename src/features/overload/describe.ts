import type { RequestContext } from '../../core/context.ts'
import { type Description, leftOut } from '../description.ts'
import { anyOf, choice, field, object, ref, sameAs } from '../json-schema.ts'
import { admission, overload } from './index.ts'
import { PRIORITIES } from './priority.ts'
import { assumedShedding } from './shed.ts'

const priority = choice(...PRIORITIES)

function describeAdmission(context: RequestContext): string | false {
  const { rank, wouldBeShed } = context.state
  if (rank === undefined) return false
  if (wouldBeShed) return `priority ${PRIORITIES[rank]} would be shed, but overload is in shadow mode`
  return `priority ${PRIORITIES[rank]}; ${assumedShedding(context) ? 'only lower ones are' : 'nothing is'} being shed`
}

export const description: Description = {
  feature: overload,
  schema: {
    policy: {
      overload: field(
        'Answers 503 past what this process, or an upstream pool, can take.',
        anyOf(ref('flag'), object({ mode: field('shadow only reports.', choice('enforce', 'shadow')) })),
      ),
      ...sameAs('rule', ['priority']),
    },
    rule: {
      priority: field(
        'In an overload, low is shed first and critical last. Default normal.',
        anyOf(
          priority,
          object({
            tiers: field('The priority of each tier.', { type: 'object', additionalProperties: priority }),
            otherwise: field('That of other tiers and of guests. Default normal.', priority),
          }),
        ),
      ),
      overload: field('These requests are never shed, and their latency is not watched.', { const: false }),
    },
  },
  explain: {
    rule: ({ source: { priority: given }, isNeverShed }) => [
      given &&
        `priority ${typeof given === 'string' ? given : typeof given === 'object' ? 'by tier' : 'by a function'}`,
      isNeverShed && 'never shed',
    ],
    stage: (name, context) => [name.startsWith(admission.name) && describeAdmission(context)],
    answer: ({ priority }) =>
      priority !== undefined && [`the server is overloaded, and sheds priority ${priority}`],
  },
  replay: {
    policy: ({ overload: settings }) => [
      settings && {
        ...leftOut('overload', 'the live load, which no log can decide'),
        change: [[], { overload: false }],
      },
    ],
  },
}
