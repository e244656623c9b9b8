import { costField } from '../base/log-fields.ts'
import type { NamedLimit } from '../core/types.ts'
import { fieldKey, fieldsOfResponseHeader } from './formats/extra-fields.ts'

/** A field of the log that the user says holds a cost, and the limit that it is for. */
export interface CostField {
  limit: string | undefined
  field: string
}

/** Without a name, a field is for the limits with `settle`, or else for a policy's only limit. */
export function limitsMeant(
  { limit: name }: CostField,
  limits: readonly NamedLimit[],
): readonly NamedLimit[] {
  if (name !== undefined) return limits.filter((limit) => limit.name === name)
  return limits.length === 1 ? limits : limits.filter(({ costSource }) => costSource)
}

/** For each limit whose cost a log may hold, the fields to look in. The first that has a value counts. */
export function costFieldsOf(
  limits: readonly NamedLimit[],
  given: readonly CostField[],
): Map<string, string[]> {
  const fields = new Map<string, string[]>()
  for (const { name, costSource } of limits) {
    const headers = costSource?.kind === 'header' ? fieldsOfResponseHeader(costSource.name) : []
    if (costSource) fields.set(name, [costField(name), ...headers])
  }
  const unnamedFirst = given.toSorted((a, b) => Number(a.limit !== undefined) - Number(b.limit !== undefined))
  for (const each of unnamedFirst)
    for (const { name } of limitsMeant(each, limits)) fields.set(name, [fieldKey(each.field)])
  return fields
}
