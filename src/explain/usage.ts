import type { Charge } from '../core/charges.ts'
import type { RequestContext } from '../core/context.ts'
import { itemsOf } from '../features/description.ts'
import { DESCRIPTIONS } from '../features/descriptions.ts'
import { readUsage, type Usage } from '../limits/settling/usage.ts'
import type { Exchange } from './simulation.ts'
import type { ResponseReport } from './types.ts'

/** What the charge's key has used by now, for each window of its limit. */
export function usageOf({ limit, claim }: Charge, { now }: RequestContext): Promise<Usage[]> {
  return readUsage(limit.store, claim.budget, claim.key, claim.meters, now)
}

const inWords = ({ used, limit }: Usage): string => (limit === Infinity ? `${used}` : `${used} of ${limit}`)

/** What a simulated response did to the request's charges. Nothing where none of them depends on it. */
export async function reportResponse({ context, status }: Exchange): Promise<ResponseReport | undefined> {
  const notes: string[] = []
  for (const charge of context.state.charges) {
    const [outcome] = DESCRIPTIONS.flatMap(({ explain }) => itemsOf(explain.settled?.(charge)))
    if (outcome) notes.push(`${outcome}: ${(await usageOf(charge, context)).map(inWords).join(' and ')} used`)
  }
  return notes.length > 0 ? { status, notes } : undefined
}
