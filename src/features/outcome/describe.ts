import type { Charge } from '../../core/charges.ts'
import type { NamedLimit } from '../../core/types.ts'
import type { Description, Need } from '../description.ts'
import { anyOf, choice, field, matching, object, oneOrMore, ref } from '../json-schema.ts'
import { outcomes } from './index.ts'
import type { CostSource } from './options.ts'

export function sourceInWords(source: CostSource): string {
  if (source.kind === 'header') return `the ${source.name} response header`
  return { llm: "the model's token usage", handler: 'gate.settle', function: 'its settle function' }[
    source.kind
  ]
}

function describeCount({ name, count }: NamedLimit): string[] {
  if (!count) return []
  const condition = count.test ? 'its count function says so' : `the status is ${count.statuses.join(' or ')}`
  return [
    count.hold
      ? `${name} charges at once, and refunds unless ${condition}`
      : `${name} charges later, and only if ${condition}`,
    ...(count.distinct ? [`${name} counts a path only once in its window`] : []),
  ]
}

function describeEstimate({ limit: { name, costSource }, claim }: Charge): string | undefined {
  return (
    costSource &&
    `${name} estimates a cost of ${claim.cost}, and takes the true one from ${sourceInWords(costSource)}`
  )
}

function describeOutcome({
  limit: { name, count, costSource },
  claim,
  decision,
  settled,
}: Charge): string | undefined {
  if (!decision.allowed) return undefined
  if (!settled) return costSource && `${name} is given no true cost, so its estimate of ${claim.cost} stands`
  if (settled.cost === 0) return `${name} charges nothing for it`
  if (count?.distinct) return `${name} counts it, unless its path is already counted`
  return count && !costSource && settled.cost === claim.cost
    ? `${name} counts it`
    : `${name} settles at a cost of ${settled.cost}`
}

function needsOfLimit(limit: NamedLimit, part: string): (Need | undefined)[] {
  const { count, costSource } = limit
  const instead = count?.hold ? 'every request is counted' : 'no request is counted'
  return [
    count && { part, needs: 'the status of each response', instead, isMet: (log) => log.hasStatus },
    count?.test && {
      part,
      needs: 'the whole response',
      instead: 'its count function gets only the status, and a request for which it fails is counted',
    },
    costSource && {
      part,
      needs: costSource.kind === 'header' ? `the response's ${costSource.name} header` : 'a logged cost',
      instead: 'the estimate stands, unless --cost-field names a field that has the cost',
      isMet: (log) => log.hasCostOf(limit),
    },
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
  explain: {
    charge: (charge) => [...describeCount(charge.limit), describeEstimate(charge)],
    settled: (charge) => [describeOutcome(charge)],
  },
  replay: { limit: needsOfLimit },
}
