import type { Meter } from '../../limits/algorithms/algorithm.ts'
import type { Period } from '../../limits/calendar.ts'
import type { Claim, StoreRequest } from '../../limits/store.ts'
import { NOTE_KINDS } from './protocol.ts'
import { PERIODS_LENGTH, TERMS_LENGTH } from './script.generated.ts'

// What a request sends to the script beyond its claims; see lua/protocol.lua.

const NO_NOTE = 'false,false,false,false,false'
const NO_PERIOD = 'false,false,false'

function keepsHistory({ meters }: Claim): boolean {
  for (const { history } of meters) if (history) return true
  return false
}

const chargesWithTerms = (claim: Claim): boolean => claim.terms !== undefined || keepsHistory(claim)
const hasNote = ({ terms }: Claim): boolean => terms?.note !== undefined

/** Whether a request needs the part of the script that knows terms, notes and history. */
export function hasTerms({ operation, claims, dryRun }: StoreRequest): boolean {
  if (operation === 'take' || operation === 'try' || dryRun) return claims.some(chargesWithTerms)
  if (operation === 'refund') return claims.some(keepsHistory)
  if (operation === 'reset') return claims.some(hasNote)
  return operation === 'settle' || operation === 'history'
}

/** The spaces beside a claim's counts, in the order of their keys. */
export function sideSpacesOf({ meters, terms }: Claim): string[] {
  const spaces: string[] = []
  for (const { history } of meters) if (history) spaces.push(history.space)
  if (terms?.note) spaces.push(terms.note.space)
  return spaces
}

const periodText = ({ from, to, next }: Period): string => `${from},${to},${next}`

function periodsText({ history, periodEnd }: Meter, now: number, at: number | undefined): string {
  if (!history) return `,false,${NO_PERIOD},false,${(at !== undefined && periodEnd?.(at)) ?? false},false`
  const present = periodText(history.periodAt(now))
  return `,${history.keepMs},${present},${at === undefined ? NO_PERIOD : periodText(history.periodAt(at))}`
}

/** A claim's terms and the periods of its meters. `now` is any time in the period in which the script will run. */
export function termsText({ meters, terms = {} }: Claim, now: number): string {
  const { deferred, actual = 0, at, note } = terms
  const noteText = note
    ? `${NOTE_KINDS[note.kind]},${note.token},${note.lifeMs},${note.max},${note.owner ?? 0}`
    : NO_NOTE
  let text = `,${deferred ? 1 : false},${actual},${at ?? false},${noteText}`
  for (const meter of meters) text += periodsText(meter, now, at)
  return text
}

/** How many items `termsText` has. */
export function termsLength({ meters }: Claim): number {
  return TERMS_LENGTH + PERIODS_LENGTH * meters.length
}
