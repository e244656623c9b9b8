import type { ResetFlags } from '../fleet.ts'
import { runOrder } from './order.ts'

export async function runReset(key: string, flags: ResetFlags): Promise<void> {
  await runOrder({ action: 'reset', client: key, limit: flags.limit }, flags, {
    mustMatch: true,
  })
}
