import { HeadgateError, show } from '../../base/errors.ts'
import { type CostField, limitsMeant } from '../../replay/cost-fields.ts'
import { fieldKey } from '../../replay/formats/extra-fields.ts'
import type { Reads } from '../../replay/judge.ts'
import type { Log } from '../../replay/log.ts'
import { UsageError } from '../wrong-call.ts'

export function readCostField(text: string): CostField {
  const [, limit, field] = /^(?:(.+)=)?([^=]+)$/.exec(text) ?? []
  if (!field) throw new UsageError(`--cost-field must be FIELD or LIMIT=FIELD, not ${show(text)}.`)
  return { limit, field }
}

export function checkCostLimits(costs: readonly CostField[], policies: readonly Reads[]): void {
  const lost = costs.find((cost) => policies.every(({ limits }) => limitsMeant(cost, limits).length === 0))
  if (!lost) return
  const names = [...new Set(policies.flatMap(({ limits }) => limits.map(({ name }) => name)))]
  const problem =
    lost.limit === undefined
      ? 'No limit has settle, so write --cost-field as LIMIT=FIELD.'
      : `--cost-field names the limit ${show(lost.limit)}, which no rule uses.`
  throw new UsageError(`${problem} The limits in use are: ${names.join(', ') || 'none'}.`)
}

export function checkCostFields(costs: readonly CostField[], log: Log): void {
  const absent = costs.find(({ field }) => !log.fields.has(fieldKey(field)))
  if (!absent) return
  const fix = 'Name a JSON key, a W3C column, or a field of the layout that --format gives.'
  throw new HeadgateError(
    'LOG_FIELD_NOT_FOUND',
    `No request in the log has the field ${show(absent.field)}. ${fix}`,
  )
}
