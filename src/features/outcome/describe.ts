import type { NamedLimit } from '../../core/types.ts'
import type { Description } from '../description.ts'
import { anyOf, choice, field, matching, object, oneOrMore, ref } from '../json-schema.ts'
import { outcomes } from './index.ts'
import type { CostSource } from './options.ts'

function sourceInWords(source: CostSource): string {
  if (source.kind === 'header') return `the ${source.name} header`
  return { llm: "the model's tokens", handler: 'the handler', function: 'a function' }[source.kind]
}

function inWords({ name, count, costSource }: NamedLimit): (string | undefined)[] {
  const statuses = count?.test ? 'what a function picks' : `status ${count?.statuses.join(', ')}`
  return [
    count && `${name} counts only ${statuses}${count.distinct ? ', once for each path' : ''}`,
    costSource && `${name} takes its true cost from ${sourceInWords(costSource)}`,
  ]
}

export const description: Description = {
  feature: outcomes,
  schema: {
    limit: {
      count: field(
        'Charges only the requests whose response matches.',
        object(
          {
            status: field(
              'Codes such as 401, or classes such as 4xx.',
              oneOrMore(
                anyOf({ type: 'integer', minimum: 100, maximum: 599 }, matching('^[1-5](\\d\\d|[xX]{2})$')),
              ),
            ),
            hold: field(
              'Charges on the way in and refunds when the status does not match, so that parallel requests cannot pass the limit.',
              ref('flag'),
            ),
            distinct: field(
              "A path that is already counted in the client's window is not charged again.",
              choice('path'),
            ),
          },
          { required: ['status'] },
        ),
      ),
      settle: field(
        'Where the true cost comes from: llm, handler or header:NAME. cost is then an estimate.',
        anyOf({ enum: ['llm', 'handler'] }, matching('^header: ?\\S+$')),
      ),
    },
  },
  explain: { rule: ({ limits }) => limits.flatMap(inWords) },
  replay: 'nothing',
}
