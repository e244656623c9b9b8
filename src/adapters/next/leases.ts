import { releaseLeases } from '../../gate/give-back.ts'
import type { Passage } from '../../gate/passage.ts'
import { holdLeasesUntilClose } from '../node/exchange.ts'
import type { Stamp } from './stamp.ts'

/** For middleware and `guardAction`, which return before the work is done: only the server knows when that is. */
export async function holdWhileOpen(passage: Passage, stamp: Stamp | undefined): Promise<void> {
  if (!passage.leases) return
  if (stamp?.open?.response) return holdLeasesUntilClose(passage, stamp.open.response)
  const fix = 'Name the limit in protectRoute or an action client instead.'
  passage.reporter.warn('CONCURRENCY_NOT_HELD', `This runtime does not say when a response ends. ${fix}`)
  const { ledger, leases } = passage
  ledger.charges = ledger.charges.filter((charge) => !leases.includes(charge))
  await releaseLeases(passage)
}
