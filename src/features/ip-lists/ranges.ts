import type { FieldPath } from '../../base/errors.ts'
import { readList } from '../../base/fields.ts'
import type { OneOrMany } from '../../core/types.ts'
import { readAddressList } from '../../request/address.ts'
import { type ListSource, namesList, type RangeLists } from './lists.ts'

/** What a field names: addresses and CIDRs in place, files and URLs. */
export interface Ranges {
  readonly sources: readonly ListSource[]
  /** Nothing where the address is in none that has loaded, while another has not. */
  has(address: string | undefined): boolean | undefined
}

/** Without `lists` the field is only checked, and no file or URL is ever read. */
export function readRanges(
  value: OneOrMany<string>,
  path: FieldPath,
  lists: RangeLists | undefined,
  isOnDemand = false,
): Ranges {
  const sources = readList(value, path, (entry: string, at) =>
    namesList(entry) ? (lists?.add(entry, at, isOnDemand) ?? []) : [],
  ).flat()
  const isStated = readAddressList(value, path, namesList)
  if (sources.length === 0) return { sources, has: isStated }
  return {
    sources,
    has(address) {
      if (isStated(address) || sources.some(({ list }) => list?.ranges?.has(address))) return true
      return sources.every(({ list }) => list?.ranges) ? false : undefined
    },
  }
}
