import type { CompiledPolicy, NamedLimit } from '../core/types.ts'
import { figure } from '../page/words.ts'
import { type Client, type Place, placesOf } from './client.ts'
import { bansOn } from './client-bans.ts'
import { findCompoundKeys } from './key-search.ts'
import { MAX_ROWS } from './paging.ts'
import type { BanRow, LimitUse } from './types.ts'
import { readUse, type Sizer } from './use.ts'

/** What the stores hold of a client. */
export interface Survey {
  readonly uses: (Place & { readonly use: LimitUse })[]
  readonly bans: BanRow[]
  /** What was not searched, or did not answer. */
  readonly notes: string[]
  readonly answered: boolean
}

export const UNREAD_BANS = 'The store did not answer about bans, so some may be missing.'

export const someBansShown = (total: number): string =>
  `Only the ${figure(MAX_ROWS)} longest of ${figure(total)} bans are shown.`

export async function surveyPlaces(
  policy: CompiledPolicy,
  client: Client,
  places: readonly Place[],
  sizer?: Sizer,
): Promise<Survey> {
  const [uses, { bans, answered }] = await Promise.all([
    Promise.all(places.map(async (place) => ({ ...place, use: await readUse(policy, place, sizer) }))),
    bansOn(policy, client, places),
  ])
  const notes = answered ? [] : [UNREAD_BANS]
  return { uses, bans, notes, answered: answered && uses.every(({ use }) => use.answered) }
}

/** Reads every key that the text names under `limits`, or is a part of. */
export async function survey(
  policy: CompiledPolicy,
  client: Client,
  limits: readonly NamedLimit[],
  sizer?: Sizer,
): Promise<Survey> {
  const own = placesOf(policy, client, limits)
  const others = limits.filter((limit) =>
    own.every((place) => place.limit !== limit || place.key !== client.text),
  )
  const found = await findCompoundKeys(policy, others, () => client.text)
  const read = await surveyPlaces(policy, client, [...own, ...found.places], sizer)
  return { ...read, notes: [...found.notes, ...read.notes], answered: read.answered && found.answered }
}

export const isBanned = ({ bans }: Pick<Survey, 'bans'>, { limit, key }: Place): boolean =>
  bans.some((ban) => ban.key === key && ban.limit === limit.name)

export function joinSurveys(one: Survey, other: Survey): Survey {
  return {
    uses: [...one.uses, ...other.uses],
    bans: [...one.bans, ...other.bans],
    notes: [...one.notes, ...other.notes],
    answered: one.answered && other.answered,
  }
}
