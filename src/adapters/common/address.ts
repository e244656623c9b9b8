import { giveBack, takeEarlierCharges } from '../../gate/give-back.ts'
import type { Passage } from '../../gate/passage.ts'
import { HeadgateError } from '../../limits/errors.ts'

/** The gate's stand-in for a missing address, as a whole key or as a part of a composite one. */
const WITHOUT_ADDRESS = /^unknown$|[[,]"unknown"[\],]/

/** Fails a request that had to be counted by an address and has none, since all clients would share one budget. */
export function requireAddress(passage: Passage, fix: string): void {
  if (passage.client !== undefined) return
  const charges = passage.shown ?? passage.ledger.charges
  if (!charges.some(({ claim }) => WITHOUT_ADDRESS.test(claim.key))) return
  passage.reporter.guard(() => giveBack(passage, takeEarlierCharges(passage)))
  throw new HeadgateError(
    'NO_CLIENT_ADDRESS',
    `A limit counts by the client's address, and this request has none. ${fix}`,
  )
}
