import type { NamedLimit } from '../core/types.ts'
import { sourceOf } from '../features/controls/keys.ts'
import { isQuota } from '../features/controls/reset.ts'
import { windowName } from '../usage/report.ts'
import type { LimitFacts } from './types.ts'

export const sourcesOf = ({ by }: NamedLimit): string[] => by.map(sourceOf)

export const keyedBy = (limit: NamedLimit): string => sourcesOf(limit).join(' and ')

export const hasQuota = ({ budget }: NamedLimit): boolean => budget.meters.some(isQuota)

/** `per minute`, `per 10 seconds` or `at once`. */
export function perWindow(limit: NamedLimit, index: number): string {
  const name = windowName(limit, index)
  return name === 'at once' ? name : `per ${name.replace(/^1 /, '')}`
}

/** What, beside the policy's own number, decides the size of a window. */
export function sizeDependsOn({ tiered, sizes }: NamedLimit, index: number): string | undefined {
  const computed = sizes.find(({ name, window = index }) => name !== 'anchor' && window === index)
  if (computed) return computed.userField ?? 'a function of the policy'
  return tiered ? 'the tier' : undefined
}

export function factsOf(limit: NamedLimit): LimitFacts {
  const { name, shadow, tiered, budget } = limit
  const windows = budget.meters.map((_, index) => windowName(limit, index))
  return { name, by: sourcesOf(limit), shadow, quota: hasQuota(limit), tiered, windows }
}
