import type { Top, TopQuery } from '../../dashboard/fleet-types.ts'
import type {
  AuditList,
  AuditQuery,
  BanRow,
  Inspection,
  InspectQuery,
  Maintenance,
  Order,
  OrderAnswer,
  OverrideList,
  OverrideQuery,
} from '../../operator/types.ts'

/** What the commands ask for, from the store itself or from a running server. */
export interface Operations {
  inspect(query: InspectQuery): Promise<Inspection>
  order(order: Order, actor: string | undefined): Promise<OrderAnswer>
  /** All that match. */
  bans(search: string | undefined): Promise<BanRow[]>
  overrides(query: OverrideQuery): Promise<OverrideList>
  audit(query: AuditQuery): Promise<AuditList>
  maintenance(): Promise<Maintenance>
  top(query: TopQuery): Promise<Top>
}

/** Adds what the command knows of its own reach. */
export function withNotes({ plan, outcome }: OrderAnswer, notes: readonly string[]): OrderAnswer {
  const noted = <Part extends { notes: string[] }>(part: Part): Part => ({
    ...part,
    notes: [...part.notes, ...notes],
  })
  return { plan: noted(plan), ...(outcome && { outcome: noted(outcome) }) }
}
