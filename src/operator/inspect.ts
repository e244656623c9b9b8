import type { Engine } from '../core/engine.ts'
import { readText } from '../core/policy/values.ts'
import type { NamedLimit, User } from '../core/types.ts'
import { hasLedger, refreshControls } from '../features/controls/changes.ts'
import { keySeenBy, requireKey } from '../features/controls/keys.ts'
import { limitsIn } from '../features/controls/reset.ts'
import { concealed } from '../features/rate-limit/key-parts.ts'
import { nameOf, ownerOf } from './api-key.ts'
import { auditRow, entriesWhere } from './audit.ts'
import { withReasons } from './ban-rows.ts'
import { type Client, conceals, isAmong, readClient } from './client.ts'
import { surveyRange } from './inspect-range.ts'
import { findCompoundKeys } from './key-search.ts'
import { keyedBy } from './limit-facts.ts'
import { overlapTest } from './networks.ts'
import { MAX_ROWS } from './paging.ts'
import { isBanned, joinSurveys, type Survey, someBansShown, survey, surveyPlaces } from './survey.ts'
import { refusalsOf } from './traffic.ts'
import type { AuditRow, Inspection, InspectQuery } from './types.ts'
import { hasState, readUse } from './use.ts'
import { listed } from './words.ts'

type Use = Survey['uses'][number]

const MAX_AUDIT_ROWS = 100
const NOTHING_KNOWN =
  'Nothing is known of this client: it has no count, ban, override, recent refusal or audit entry.'

const isReadable = ({ limit }: Use): boolean => !limit.by.some(conceals)

/** The keys of the user that an API key belongs to. */
async function surveyOwner(
  { policy }: Engine,
  client: Client,
  limits: NamedLimit[],
  user: User,
  tier?: string,
): Promise<Survey> {
  const own = limits.flatMap((limit) => {
    const name = limit.by.length === 1 && nameOf(user, limit.by[0])
    const key = name && keySeenBy(policy, name, limit)
    return key ? { limit, key } : []
  })
  const found = await findCompoundKeys(policy, limits, ({ by }, index) => nameOf(user, by[index]))
  const read = await surveyPlaces(policy, client, [...own, ...found.places], { user, tier })
  const notes = [`This is an API key of user:${user.id}.`, ...found.notes, ...read.notes]
  return { ...read, notes, answered: read.answered && found.answered }
}

async function auditOf(engine: Engine, { network }: Client, keys: Set<string>): Promise<AuditRow[]> {
  if (!hasLedger(engine.policy)) return []
  const overlaps = network ? overlapTest(network) : undefined
  const entries = await entriesWhere(
    engine,
    ({ key }) => isAmong(keys, key) || Boolean(key && overlaps?.(key)),
  )
  return entries.slice(0, MAX_AUDIT_ROWS).map(auditRow)
}

/** A value may be a user, an organisation or an API key. Where it is known as one of them, it is not shown as the others. */
function likelyUses(client: Client, uses: Use[], known: Use[]): Use[] {
  const nameOfUse = ({ limit, key }: Use): string => `${keyedBy(limit)} ${key}`
  const names = new Set(known.map(nameOfUse))
  if (client.isBare && known.length > 0) return uses.filter((each) => names.has(nameOfUse(each)))
  return uses.filter((each) => !each.isGuess || known.includes(each))
}

/** Everything that is known of one client. It rejects only for bad input: a store that does not answer is a note. */
export async function inspect(engine: Engine, query: InspectQuery): Promise<Inspection> {
  const { policy } = engine
  const typed = readClient(policy, query.client)
  const tier = query.tier === undefined ? undefined : readText(query.tier, ['tier'])
  const limits = limitsIn(policy, query.limit)
  const isLimitNamed = query.limit !== undefined
  if (isLimitNamed && limits[0].by.length === 1 && !typed.network)
    requireKey(policy, typed.text, limits[0], 'client')
  // Naming a limit says what kind of value the text is.
  const client = isLimitNamed && !limits[0].by.some(conceals) ? { ...typed, mayBeSecret: false } : typed

  const failures: string[] = []
  const noting = (note: string) => (): undefined => void failures.push(note)
  await refreshControls(engine).catch(
    noting('The store did not answer, so overrides and range bans may be out of date.'),
  )
  const range = client.kind === 'range' ? await surveyRange(engine, client, limits) : undefined
  const direct = range ?? (await survey(policy, client, limits, { tier }))
  const isName = direct.uses.some(
    (each) => isReadable(each) && (hasState(each.use) || isBanned(direct, each)),
  )
  const unidentified: string[] = []
  const owner = isName
    ? undefined
    : await ownerOf(engine, client).catch(
        () =>
          void unidentified.push("The policy's identify failed when it was given this text as an API key."),
      )
  const owned = owner && (await surveyOwner(engine, client, limits, owner, tier))
  const found = owned ? joinSurveys(direct, owned) : direct

  const keys = new Set([client.address ?? client.text, ...found.uses.map(({ key }) => key)])
  const [audit = [], recent, bans] = await Promise.all([
    auditOf(engine, client, keys).catch(noting('The store did not answer, so the audit log was not read.')),
    refusalsOf(engine, client, keys),
    withReasons(engine, found.bans.slice(0, MAX_ROWS)),
  ])
  const mentioned = new Set([...audit, ...(recent.refusals ?? [])].map(({ key }) => key))
  const known = direct.uses.filter(
    (each) => hasState(each.use) || isBanned(found, each) || mentioned.has(each.key),
  )
  const shown = owned ? [...known, ...owned.uses] : likelyUses(client, direct.uses, known)
  const addresses = range?.addresses ?? []
  const isKnown =
    Boolean(owner) || [known, bans, audit, recent.refusals ?? [], addresses].some(({ length }) => length > 0)

  // A count that all clients share can keep this one out too.
  const shared = limits.filter(
    (limit) => keyedBy(limit) === 'global' && shown.every((each) => each.limit !== limit),
  )
  const sharedUses = await Promise.all(shared.map((limit) => readUse(policy, { limit, key: 'global' })))
  const uses = [...shown.map(({ use }) => use), ...sharedUses]
  // A limit that was left out for having nothing stored may only have failed to answer.
  const unanswered = [...uses, ...direct.uses.map(({ use }) => use)].filter(({ answered }) => !answered)
  const unread = [...new Set(unanswered.map(({ limit }) => `"${limit}"`))]
  const others = limits.filter(
    ({ name, by }) =>
      [...uses, ...unanswered].every(({ limit }) => limit !== name) && (by.length === 1 || found.answered),
  )
  const complete = found.answered && recent.answered && failures.length === 0 && unread.length === 0
  const isHidden =
    client.isBare && !known.some(isReadable) && (client.mayBeSecret || known.length > 0 || owner)
  const digest =
    known.find(({ limit }) => limit.by.length === 1)?.key ?? (concealed('key', client.text) as string)

  const notes = [
    !isKnown && complete && NOTHING_KNOWN,
    !isKnown &&
      isHidden &&
      'The text may be an API key, so only its digest is shown. To see it as a name, write user:NAME or name the limit.',
    unread.length > 0 && `The counts under ${listed(unread)} could not be read.`,
    !isKnown &&
      others.length > 0 &&
      `No key of this client was found under ${listed(others.map((limit) => `"${limit.name}" (by ${keyedBy(limit)})`))}.`,
    found.bans.length > MAX_ROWS && someBansShown(found.bans.length),
    ...found.notes,
    ...unidentified,
    ...recent.notes,
    ...failures,
  ]
  return {
    time: policy.controls.now(policy.clock),
    client: !isHidden ? client.text : owner ? `user:${owner.id}` : digest,
    kind: client.kind,
    known: isKnown,
    complete,
    limits: uses,
    bans,
    refusals: recent.refusals,
    audit,
    addresses,
    notes: [...new Set(notes.filter((note) => typeof note === 'string'))],
  }
}
