import type { RequestContext } from '../../../core/context.ts'
import { NO_ADDRESS, networkOf } from '../../rate-limit/key-parts.ts'

/** What a puzzle and a pass are bound to. */
export type Visitor = Pick<RequestContext, 'address' | 'now'>

/** The caller of `gate.check` may give any text for an address, and this goes into the page. */
const ADDRESS = /^[\da-f.:]{2,45}$/

export const networkOfVisitor = ({ address = '' }: Visitor): string =>
  ADDRESS.test(address) ? networkOf(address) : NO_ADDRESS

export const timeOf = ({ now }: Visitor): number => now ?? Date.now()
