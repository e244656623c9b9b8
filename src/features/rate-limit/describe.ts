import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { ALGORITHM_NAMES, WINDOW_FIELDS } from '../../limits/meter.ts'
import { presets } from '../../limits/presets.ts'
import type { Description, Need } from '../description.ts'
import { A_USER, LEFT_OUT, listed, needsHeader } from '../description.ts'
import { anyOf, choice, field, object, oneOrMany, oneOrMore, ref, sameAs, whole } from '../json-schema.ts'
import { limitsByAddress, limitsByUser } from './index.ts'
import { NAMED_SOURCE, PLAIN_SOURCES, readsUser } from './key-parts.ts'
import { USER_FIELD } from './user-field.ts'
import {
  describeCharge,
  describeEffect,
  describeKey,
  describeKeyless,
  describePeriods,
  describeSizes,
} from './wording.ts'

function needsOfLimit(
  { field, by, onMissingKey, tiered, sizes, cost, holdsLeases }: NamedLimit,
  part: string,
  { trust }: CompiledPolicy,
): Need[] {
  const needs: Need[] = []
  // To refuse every request for a key that was only not logged would tell nobody anything.
  const change: Need['change'] = onMissingKey === 'deny' ? [field, { onMissingKey: 'allow' }] : undefined
  const missing = { part, instead: onMissingKey === 'ip' ? 'counted by address' : LEFT_OUT, change }
  for (const key of by) {
    if (key.kind === 'country')
      needs.push({ ...missing, ...(trust?.country ? needsHeader(trust.country) : { needs: 'a country' }) })
    if (readsUser(key)) needs.push({ ...missing, ...A_USER })
    if (key.kind === 'field')
      needs.push({ ...missing, needs: key.name, isMet: (log) => !log.hasUsers || log.hasUserField(key.name) })
    if (key.kind === 'header') needs.push({ ...missing, ...needsHeader(key.name) })
    if (key.kind === 'bot') needs.push({ ...missing, ...needsHeader('user-agent') })
    if (key.kind === 'cookie') needs.push({ ...missing, ...needsHeader('cookie') })
  }
  if (tiered)
    needs.push({
      part,
      needs: "a user's tier",
      instead: 'everyone is counted as a guest',
      isMet: (log) => log.hasUserField('user.tier'),
    })
  for (const { name, owner, userField } of sizes) {
    if (!userField) continue
    const [instead, value] =
      name === 'limit' ? ['it refuses nobody', Infinity] : [`its ${name} is the default`, undefined]
    needs.push({
      part,
      needs: userField,
      instead,
      change: [owner, { [name]: value }],
      isMet: (log) => log.hasUserField(userField),
    })
  }
  if (
    typeof cost === 'function' ||
    by.some(({ kind }) => kind === 'function') ||
    sizes.some(({ userField }) => !userField)
  )
    needs.push({ part, needs: 'the whole request', instead: 'its functions get what the log has' })
  if (holdsLeases) needs.push({ part, needs: 'the time each request took', instead: 'each ends at once' })
  return needs
}

export const description: Description = {
  feature: limitsByAddress,
  schema: {
    policy: {
      name: field('Names the limit that these fields make.', ref('text')),
      limits: field(
        'Named limits. A list is several windows of the limit on every request.',
        anyOf({ type: 'object', additionalProperties: ref('limit') }, ref('windows')),
      ),
      headers: field(
        'The rate-limit headers to send. Default [draft-8, legacy].',
        anyOf({ const: false }, oneOrMany(choice('draft-6', 'draft-7', 'draft-8', 'draft-12', 'legacy'))),
      ),
      disableLimits: field("Turns every limit and ban off, for an app's own tests.", ref('flag')),
    },
    rule: {
      limit: field(
        'Named limits to charge, or limits written in place.',
        oneOrMany(anyOf(ref('text'), ref('inlineLimit'))),
      ),
      without: field('Named limits that do not apply here.', oneOrMany(ref('text'))),
    },
    limit: {
      limit: field(
        'Whole units for each window: a number, unlimited, or user.FIELD. 0 refuses everything.',
        anyOf(whole(0), { const: 'unlimited' }, ref('userField')),
      ),
      window: field(
        'A duration such as 1m, or day, week or month for a calendar quota.',
        anyOf(ref('duration'), { enum: ['day', 'week', 'month'] }),
      ),
      algorithm: field(
        'How requests are counted. Default sliding-log, and fixed-window for a calendar quota.',
        choice(...ALGORITHM_NAMES),
      ),
      burst: field(
        'Token bucket: how many tokens it holds. Default: limit.',
        anyOf(whole(1), ref('userField')),
      ),
      queue: field('Leaky bucket: how many requests may wait. Default: limit.', whole(0)),
      resolution: field('Sliding log: what entry times round up to.', ref('duration')),
      timeZone: field('Calendar quotas: an IANA time zone. Default UTC.', ref('text')),
      anchor: field(
        'A monthly quota: the day on which the month starts, from 1 to 31, or user.FIELD. A shorter month uses its last day.',
        anyOf(whole(1, 31), ref('userField')),
      ),
      history: field("Calendar quotas: how long each period's total is kept, such as 400d.", ref('duration')),
      preset: field('A starting point for limit, window and ban.', choice(...Object.keys(presets))),
      limits: field('Several windows that are all charged, or none.', ref('windows')),
      ban: field(
        "How long the first refusal bans a key. A list escalates; false drops a preset's ban.",
        anyOf(oneOrMany(anyOf(ref('duration'), { const: 'forever' })), { const: false }),
      ),
      tiers: field(
        'What each plan multiplies the limit by. true is free 1, plus 2, pro 5 and enterprise 10.',
        anyOf(ref('flag'), {
          type: 'object',
          additionalProperties: anyOf(
            { type: 'number', minimum: 0 },
            { const: 'unlimited' },
            ref('variable'),
          ),
        }),
      ),
      onStoreFailure: field(
        'What to do while a shared store does not answer. Default local.',
        choice('local', 'allow', 'deny'),
      ),
      extends: field('Another named limit, whose options this one starts from.', ref('text')),
      by: field(
        'Whose budget a request draws on: ip (the default), user, user.FIELD, global, route, country, network, bot, header:NAME, cookie:NAME, param:NAME or query:NAME. A list makes one key of them all.',
        oneOrMore(
          anyOf(
            { enum: PLAIN_SOURCES },
            ref('userField'),
            { type: 'string', pattern: NAMED_SOURCE.source },
            ref('variable'),
          ),
        ),
      ),
      onMissingKey: field(
        'When by finds no value: count by address (the default), leave uncounted, or refuse.',
        choice('ip', 'allow', 'deny'),
      ),
      cost: field('The units that one request takes. Default 1.', whole(0)),
      mode: field('shadow counts and reports, but never refuses.', choice('enforce', 'shadow')),
      prefetch: field(
        "The size of the separate budget for a framework's prefetches, as a multiple. Default 10.",
        whole(0),
      ),
      store: field(
        'Where to count: memory, or a URL such as redis://..., postgres://... or sqlite:FILE.',
        ref('text'),
      ),
      refusal: field(
        'Changes the answer to a refused request.',
        object({
          status: field('Default 429.', whole(400, 599)),
          message: field('Replaces the sentence in the usual page or problem document.', ref('text')),
          body: field('Replaces the whole body: text as it is, anything else as JSON.', {}),
          redirect: field(
            'Where to send a browser that opens a page. Other clients get the refusal.',
            ref('destination'),
          ),
          headers: field('Headers to add to the refusal.', {
            type: 'object',
            additionalProperties: ref('headerValue'),
          }),
        }),
      ),
    },
    definitions: {
      userField: { type: 'string', pattern: USER_FIELD.source },
      windows: {
        type: 'array',
        minItems: 1,
        items: object(sameAs('limit', WINDOW_FIELDS), { required: ['limit', 'window'] }),
      },
    },
  },
  explain: {
    rule: ({ limits, without }) => [
      listed(
        'limit',
        limits.map(({ name }) => name),
      ),
      listed('without', without),
    ],
    charge: (charge, context) => [
      describeCharge(charge),
      context.extras.dryRun && describeEffect(charge),
      describeKey(charge, context),
      ...describeSizes(charge, context),
      ...describePeriods(charge, context),
    ],
    stage(name, context, told) {
      const step = [limitsByAddress, limitsByUser].find((each) => name.startsWith(each.name))
      return step ? describeKeyless(context, step === limitsByUser, told) : []
    },
    // The line of the limit that refused says it all.
    answer: ({ limit, reason, standsFor, location }) =>
      limit &&
      reason !== 'missing-key' &&
      (standsFor ? [`a browser is sent to ${location}, and other clients get ${standsFor}`] : []),
  },
  replay: { limit: needsOfLimit },
}
