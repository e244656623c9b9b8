import type { RequestState } from '../../core/context.ts'
import type { CompiledPolicy } from '../../core/types.ts'

// A call that a server makes to itself, in its own process, belongs to the client of the request that made it.

const OF_THE_CONNECTION = /^(?:host|forwarded|x-real-ip|cf-connecting-ip|(?:x|cloudfront)-forwarded-.*)$/

/** Whether the call's header of this name is to be read from the request that made the call. */
export const isOfConnection = (name: string, trust: CompiledPolicy['trust']): boolean =>
  OF_THE_CONNECTION.test(name) || name === trust?.header || name === trust?.country

/** A limit counts a request once, in-process calls included. The copies carry nothing that could be refunded. */
export function inheritCharges(parent: RequestState, call: RequestState): void {
  call.charges = parent.charges.map((charge) => ({ ...charge, claim: { ...charge.claim, marks: undefined } }))
}
