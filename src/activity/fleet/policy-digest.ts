import type { CompiledPolicy } from '../../core/types.ts'
import { digest } from '../../limits/key.ts'

/** They say where a server runs and who hears of it, and not what it decides. */
const LOCAL_FIELDS = ['$schema', 'store', 'fleet', 'proxy', 'clock', 'debug', 'onEvent', 'onWarning']
/** A digest would let a weak one be guessed, and a store's URL may differ from host to host. */
const HIDDEN_FIELD = /^store$|secret|password|token$|^authorization$|api-?key$/i
const LENGTH = 8

const digests = new WeakMap<CompiledPolicy, string>()

/** Fields in one order. A function is only a mark, since each bundler writes its text differently. */
function dataOf(value: unknown): unknown {
  if (typeof value === 'function') return '(function)'
  if (typeof value !== 'object' || value === null) return typeof value === 'string' ? value : String(value)
  if (Array.isArray(value)) return value.map(dataOf)
  const prototype = Object.getPrototypeOf(value)
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) return '(object)'
  return Object.entries(value)
    .filter(([, each]) => each !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([field, each]) => [field, isHidden(field, each) ? '(hidden)' : dataOf(each)])
}

/** A limit may be named `password`, and its options are no secret. */
const isHidden = (field: string, value: unknown): boolean =>
  HIDDEN_FIELD.test(field) && [value].flat().every((each) => typeof each === 'string')

/** The same for the same policy on any host. */
export function policyDigest(policy: CompiledPolicy): string {
  let known = digests.get(policy)
  if (!known) {
    const shared = Object.entries(policy.source).filter(([field]) => !LOCAL_FIELDS.includes(field))
    known = digest(JSON.stringify(dataOf(Object.fromEntries(shared)))).slice(0, LENGTH)
    digests.set(policy, known)
  }
  return known
}
