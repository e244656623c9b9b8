import type { Description } from '../features/description.ts'
import { DESCRIPTIONS } from '../features/descriptions.ts'
import type { Schema, Schemas } from '../features/json-schema.ts'
import { anyOf, field, matching, object, oneOrMany, oneOrMore, ref, sameAs } from '../features/json-schema.ts'
import { PROXY_SCHEMA } from '../proxy/settings/schema.ts'

const COMMON_SCHEMA: Description['schema'] = {
  policy: {
    $schema: field('The address of this schema.', ref('text')),
    rules: field('Every rule that matches a request applies, whatever its place in the list.', {
      type: 'array',
      items: ref('rule'),
      maxItems: 10000,
    }),
    basePath: field(
      'The path that the app is served under, such as /portal. Rules leave it out.',
      matching('^(/[\\w./~-]*)?$'),
    ),
    functionTimeout: field(
      "How long each function of the policy or of a handler's options may take. Default 3s.",
      ref('duration'),
    ),
    debug: field('Logs the stage and rule behind each verdict.', ref('flag')),
  },
  rule: {
    name: field('Names the rule in verdicts, events and reports.', ref('text')),
    path: field(
      'Paths, without base path or locale: /a, /a/**, /a/:id, /a/[id], /a/:rest* or /**/*.css.',
      ref('paths'),
    ),
    method: field('Methods. GET covers HEAD.', ref('methods')),
    host: field('Hosts, such as shop.example or *.shop.example.', oneOrMore(matching('^(\\*\\.)?[\\w.-]+$'))),
    header: field(
      'Request headers: a value, a list of values, true for present or false for absent.',
      ref('values'),
    ),
    cookie: field('Cookies: a value, a list of values, true for present or false for absent.', ref('values')),
    query: field(
      'Query parameters: a value, a list of values, true for present or false for absent.',
      ref('values'),
    ),
    country: field(
      'Two-letter country codes, from the header of the platform in trustProxy.',
      oneOrMore(matching('^[A-Za-z][A-Za-z\\d]$')),
    ),
    address: field('The client addresses and CIDRs that the rule is about.', ref('addresses')),
  },
  definitions: {
    variable: { type: 'string', pattern: '\\$\\{[A-Za-z_]' },
    flag: anyOf({ type: 'boolean' }, ref('variable')),
    text: { type: 'string', minLength: 1 },
    texts: oneOrMore(ref('text')),
    duration: anyOf(
      { type: 'integer', minimum: 0 },
      {
        type: 'string',
        pattern:
          '^\\s*\\d+(\\.\\d+)? ?(ms|milliseconds?|s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?)\\s*$',
      },
      ref('variable'),
    ),
    path: anyOf({ type: 'string', pattern: '^/', not: { pattern: '/\\*$' } }, ref('variable')),
    paths: oneOrMore(ref('path')),
    methods: oneOrMore(matching('^[A-Za-z-]+$')),
    address: anyOf(
      { enum: ['loopback', 'private'] },
      { type: 'string', pattern: '^[\\dA-Fa-f\\[]*[.:]\\S*$' },
      ref('variable'),
    ),
    addresses: oneOrMany(ref('address')),
    origin: matching('^[A-Za-z][A-Za-z\\d+.-]*://[^/*?#\\s]+/?$'),
    destination: matching('^(/($|[^/\\\\])|https?://)'),
    headerValue: anyOf({ type: 'string', pattern: '^[\\t -~]*$' }, { type: 'number' }, { type: 'boolean' }),
    values: {
      type: 'object',
      additionalProperties: anyOf({ type: 'boolean' }, oneOrMore(anyOf(ref('text'), { type: 'number' }))),
    },
  },
}

/** What the build writes to policy.schema.json. */
export function policySchema(): Schema {
  const parts = [COMMON_SCHEMA, ...DESCRIPTIONS.map(({ schema }) => schema), PROXY_SCHEMA]
  const merged = (key: keyof Description['schema']): Schemas =>
    Object.assign({}, ...parts.map((part) => part[key]))
  const limit = merged('limit')
  const limitFields = sameAs('limit', Object.keys(limit))
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'headgate policy',
    description: 'Rate limits and route rules for headgate.',
    ...object({ ...limitFields, ...merged('policy') }),
    definitions: {
      ...merged('definitions'),
      limit: object(limit),
      inlineLimit: object({ name: field('Lets other rules name this limit.', ref('text')), ...limitFields }),
      rule: object(merged('rule'), { dependencies: merged('ruleDependencies') }),
    },
  }
}
