import { DAY_MS } from '../../base/duration.ts'
import type { CallOptions } from '../limiter-types.ts'
import type { Claim, Note } from '../store.ts'
import { tokenOf } from './requests.ts'

// An id holds the key and the sizes of its call. The store holds its cost, under a digest of the whole id, so an id that
// was changed in any way finds nothing there.
const PREFIX = 'r1.'
const LONGEST_ID = 4096

/** A key's open reservations are spread over this many states, so that each stays small. */
const SPACES = 16
const MAX_IN_SPACE = 1024

export function createId(key: string, { limit, tier, anchor }: CallOptions = {}): string {
  const facts = JSON.stringify([crypto.randomUUID(), key, limit, tier, anchor], (_, value) =>
    value === Infinity ? 'unlimited' : value,
  )
  const bytes = String.fromCharCode(...new TextEncoder().encode(facts))
  return PREFIX + btoa(bytes).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '')
}

/** The stored key and the options that an id was made from. It throws at text that is no id. */
export function readId(id: string): [key: string, call: CallOptions] {
  if (!id.startsWith(PREFIX) || id.length > LONGEST_ID) throw new TypeError('This is no reservation id.')
  const bytes = atob(id.slice(PREFIX.length).replaceAll('-', '+').replaceAll('_', '/'))
  const text = new TextDecoder().decode(Uint8Array.from(bytes, (each) => each.charCodeAt(0)))
  const [, key, limit, tier, anchor] = JSON.parse(text).map((value: unknown) => value ?? undefined)
  if (typeof key !== 'string' || key === '' || key.length > 200) throw new TypeError('This id has no key.')
  return [key, { limit, tier, anchor }]
}

export function reservationNote(id: string, { budget, meters }: Claim): Note {
  const token = tokenOf(id)
  return {
    kind: 'reservation',
    space: `open${token % SPACES}:${budget.name}`,
    token,
    lifeMs: Math.max(DAY_MS, ...meters.map(({ windowMs }) => 2 * windowMs)),
    max: MAX_IN_SPACE,
  }
}
