// The fields that the proxy writes, and replay reads, where more than the policy and the request decided a count or a ban.

/** A limit written in place is named after its rule, and so may hold any character. */
const escaped = (name: string): string =>
  name.replace(/[^\w.:/@-]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)

/** What a limit's charge came to. */
export const costField = (limit: string): string => `cost.${escaped(limit)}`
/** The value of that field where no cost was found. */
export const ESTIMATE_STANDS = 'estimate'

/** These two hold a moment, as `AT/SEQ`. */
export const settledField = (limit: string): string => `settled.${escaped(limit)}`
export const SITE_BAN_FIELD = 'site-ban'

export const TRAP_FIELD = 'trap'
/** The value of that field for a request that was refused without a ban. */
export const NO_BAN = 'no-ban'

/** Names the change of an operator's that had a part in the decision. */
export const CONTROL_FIELD = 'control'
export type LoggedControl = 'override' | 'range-ban' | 'maintenance'
