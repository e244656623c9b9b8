import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Ajv } from 'ajv'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { FEATURES } from '../../src/features/index.ts'
import { ALGORITHM_NAMES } from '../../src/limits/meter.ts'
import { presets } from '../../src/limits/presets.ts'
import { readSettings } from '../../src/proxy/settings/index.ts'
import { PLATFORM_NAMES } from '../../src/request/trust.ts'
import { projectRoot } from '../support/cli.ts'
import { faultOf } from './support.ts'

const schema = JSON.parse(readFileSync(join(projectRoot, 'policy.schema.json'), 'utf8'))
const validate = new Ajv({
  strictRequired: false,
  strictTypes: false,
  allErrors: true,
  verbose: true,
}).compile(schema)

function refusalOf(policy) {
  try {
    if (policy.proxy) readSettings(policy.proxy)
    return faultOf(policy)
  } catch (error) {
    return error as Error
  }
}

/** Has an object of every kind that a policy file can hold. */
const FULL = `
$schema: ./node_modules/headgate/policy.schema.json
trustProxy: { platform: cloudflare, peers: [private, '2001:db8::/32'] }
limits:
  api: { preset: standard, by: [ip, 'header:x-key'], ban: [1m, forever], refusal: { status: 503, body: [1] } }
  both: { limits: [{ limit: 1, window: 1 s }, { limit: 9, window: day }], tiers: true }
jwt: { jwks: 'https://id.example/keys', issuer: false, audience: shop, claims: { roles: groups } }
locales: { list: [en, pt-BR], prefix: always }
maintenance: { enabled: false, allow: loopback }
cors: { origins: 'https://app.example', maxAge: 0 }
csrf: { trustedOrigins: ['capacitor://localhost'] }
securityHeaders: { hsts: false }
rules:
  - { path: /a/:id, limit: { name: own, extends: api }, require: { role: [a, b] }, otherwise: / }
  - { path: /e, maintenance: { redirect: /down }, require: { tier: pro } }
  - { path: [/b, /c], country: FR, bots: { except: googlebot }, redirect: { to: /d, status: 308 } }
proxy:
  forwardAuth: true
  upstreams: { url: 'http://app:3000', weight: 2 }
  health: { path: /up }
  pools: [{ path: /api/**, upstreams: 'http://api:3000' }]
  timeouts: { idle: 1m }
`

const CODE_ONLY = ['clock', 'onEvent', 'onWarning', 'plugins']
const CODE_ONLY_IN_RULES = ['when']

test('the schema and the compiler know the same top-level fields', () => {
  expect([...Object.keys(schema.properties), ...CODE_ONLY].sort()).toEqual([...FEATURES.policyFields].sort())
})

function* objectsIn(value, path: string[] = []): Generator<string[]> {
  if (!value || typeof value !== 'object') return
  if (!Array.isArray(value) && path.length > 0 && path.join() !== 'limits') yield path
  for (const [key, item] of Object.entries(value)) yield* objectsIn(item, [...path, key])
}

test.each([...objectsIn(parse(FULL))].map((path) => path.join('/')))(
  'they know the same fields of %s',
  (path) => {
    const policy = parse(FULL)
    path.split('/').reduce((holder, key) => holder[key], policy).zzzzzzzz = 1
    const known = /Choose from: (.*)\.$/.exec(refusalOf(policy)?.message ?? '')?.[1].split(', ')
    validate(policy)
    const error = validate.errors?.find(
      (each) => each.instancePath === `/${path}` && each.params.additionalProperty,
    )
    expect(Object.keys(error?.parentSchema?.properties).sort()).toEqual(
      known?.filter((name) => !CODE_ONLY_IN_RULES.includes(name)).sort(),
    )
  },
)

test.each([
  FULL,
  ...ALGORITHM_NAMES.map((name) => `{ limit: 1, window: 1m, algorithm: ${name} }`),
  ...Object.keys(presets).map((name) => `preset: ${name}`),
  ...PLATFORM_NAMES.map((name) => `trustProxy: ${name}`),
  '{ trustProxy: 2, headers: false, https: shop.example, cors: app, bots: deny, maintenance: true }',
  '{ limits: [{ limit: 1, window: 500 }], deny: [10.0.0.0/8, "::1"], basePath: /portal, debug: false }',
  '{ returnParam: false, refusal: { redirect: /slow }, rules: [{ requestHeaders: { a: { from: user.org } } }] }',
  '{ identify: { url: "http://auth:4000/me", headers: [authorization, x-api-key], cache: 0 } }',
  'rules: [{ header: { a: true, b: [1, x] }, requestHeaders: { c: null }, rewrite: /, require: [user, { permission: p }] }]',
])('both accept sample %#', (text) => {
  expect(refusalOf(parse(text))).toBeUndefined()
  expect(validate(parse(text)) || validate.errors).toBe(true)
})

test.each([
  ...['limt: 1', '{ limit: -1, window: 1m }', '{ limit: 1, window: soon }', '{ preset: auth, by: cookie }'],
  ...[
    'trustProxy: true',
    'trustProxy: nginx',
    'ipv6Prefix: 8',
    'protect: true',
    'signIn: login',
    'home: //a',
  ],
  ...[
    'locales: {}',
    'locales: { list: [] }',
    'cors: true',
    'cors: { origins: app.example }',
    'deny: everyone',
  ],
  ...[
    'jwt: {}',
    'identify: { url: "https://id.example" }',
    'identify: "https://id.example"',
    'jwt: { jwks: "https://id.example" }',
    'headers: draft-9',
    'rules: {}',
    'proxy: { workers: 0, forwardAuth: true }',
  ],
  ...[
    'path: a',
    'path: /a/*',
    'path: []',
    'limit: 5',
    'require: admin',
    'require: {}',
    'otherwise: /a',
    'skip: 1',
  ]
    .concat('redirect: { to: /a, status: 200 }', 'rewrite: "https://a.example"', 'bots: true')
    .map((fields) => `rules: [{ ${fields} }]`),
])('both refuse %s', (text) => {
  expect(refusalOf(parse(text))).toBeDefined()
  expect(validate(parse(text))).toBe(false)
})

test('the schema lets a variable stand for a number, a flag or a duration', () => {
  const variable = ['$', '{VALUE}'].join('')
  expect(validate({ limit: variable, window: variable, maintenance: variable, trustProxy: variable })).toBe(
    true,
  )
})

test('every field has a description', () => {
  const undescribed: string[] = []
  JSON.stringify(schema, (key, value) => {
    for (const [name, field] of Object.entries<{ description?: string; $ref?: string }>(
      key === 'properties' ? value : {},
    ))
      if (!field.description && !field.$ref?.includes('/properties/')) undescribed.push(name)
    return value
  })
  expect(undescribed).toEqual([])
})
