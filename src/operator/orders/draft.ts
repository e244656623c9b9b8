import type { Engine } from '../../core/engine.ts'
import type { Attribution } from '../../features/controls/control.ts'
import type { Operator, Outcome, Plan } from '../types.ts'

export interface Setting {
  readonly engine: Engine
  readonly operator: Operator
  readonly attribution: Attribution
}

/** A checked order: what it would do, and the way to do it. */
export interface Draft extends Omit<Plan, 'action'> {
  /** Rejects only where nothing was changed. */
  carryOut(): Promise<Omit<Outcome, 'status'>>
}
