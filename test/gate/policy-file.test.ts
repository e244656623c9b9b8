import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it, vi } from 'vitest'
import { createGate } from '../../src/index.ts'
import { loadPolicy } from '../../src/policy/file/index.ts'
import { scratchFolder } from '../support/cli.ts'

const YAML = `# Café
limits:
  api: { limit: 2, window: 1m }
rules:
  - { path: /café/**, limit: api }
`
const POLICY = { limits: { api: { limit: 2, window: '1m' } }, rules: [{ path: '/café/**', limit: 'api' }] }
const JSON_TEXT = JSON.stringify(POLICY, null, '\t')

const load = (content: string | Uint8Array, name = 'headgate.yaml') =>
  loadPolicy(join(scratchFolder({ [name]: content }), name))
const fieldsOf = (policy: object) => JSON.parse(JSON.stringify(policy))
const failureOf = (content: string | Uint8Array, name?: string) =>
  load(content, name)
    .then(createGate)
    .then(
      () => 'no error',
      (error) => `${error.code} ${error.message.replace(/\S*headgate-\w+\//g, '')}`,
    )
const utf16 = (text: string) => Buffer.from(text, 'utf16le')

describe('a policy file', () => {
  describe.each([
    ['headgate.yaml', YAML],
    ['headgate.json', JSON_TEXT],
  ])('%s reads the same', (name, text) => {
    it.each<[string, string | Uint8Array]>([
      ['as it is', text],
      ['with a byte-order mark', `\uFEFF${text}`],
      ['with CRLF', text.replaceAll('\n', '\r\n')],
      ['with lone CR', text.replaceAll('\n', '\r')],
      ['in UTF-16 LE', utf16(`\uFEFF${text}`)],
      ['in UTF-16 BE', utf16(`\uFEFF${text}`).swap16()],
      ['in UTF-16 without a mark', utf16(text)],
      ['with empty rows and trailing blanks', `\n\n${text.replaceAll('\n', '  \n\n')}\n\n`],
      ['under a title', `Limits for the shop\n${text}`],
      ['under a title with a colon', `\nShop limits: March\n\n${text}`],
    ])('%s', async (_, content) => {
      expect(fieldsOf(await load(content, name))).toEqual(POLICY)
    })
  })

  it('can be TypeScript, and is read afresh each time', async () => {
    const file = join(scratchFolder(), 'headgate.config.ts')
    for (const limit of [1, 2]) {
      writeFileSync(
        file,
        `const limit: number = ${limit}\nexport default { limit, window: '1m', by: () => 'all' }`,
      )
      expect(await loadPolicy(file)).toMatchObject({ limit, by: expect.any(Function) })
    }
  })

  it('expands variables in values, which cannot add fields', async () => {
    vi.stubEnv('SIZE', '7')
    vi.stubEnv('TEXT', 'a }\ndisableLimits: true')
    const policy = await load(
      ['limit: $SIZE', 'window: $UNSET:-1m', 'refusal:', '  message: <$TEXT> $$TEXT']
        .join('\n')
        .replace(/\$([A-Z]+(?::-1m)?)/g, '$${$1}'),
    )
    expect(fieldsOf(policy)).toEqual({
      limit: 7,
      window: '1m',
      refusal: { message: `<a }\ndisableLimits: true> \${TEXT}` },
    })
  })

  it('takes anchors and merges', async () => {
    const policy = await load('limits:\n  a: &base { limit: 1, window: 1m }\n  b: { <<: *base, limit: 2 }')
    expect(policy.limits).toEqual({ a: { limit: 1, window: '1m' }, b: { limit: 2, window: '1m' } })
  })

  it.each<[string | Uint8Array, RegExp]>([
    [
      'limits:\n  api:\n    limit: 1\n    windwo: 1m',
      /^UNKNOWN_FIELD headgate\.yaml:4: limits\.api\.windwo .*window\?/,
    ],
    ['limits:\n  api:\n    limit: 1', /^INVALID_DURATION headgate\.yaml:2: limits\.api\.window .*missing/],
    [
      'A title\nrules:\n  - path: /a\n  - path: /b\n    limit: none',
      /^UNKNOWN_LIMIT headgate\.yaml:5: rules\[1\]\.limit/,
    ],
    ['limit: 1\nwindow: [1m', /^INVALID_SYNTAX headgate\.yaml:2/],
    ['limit: 1\nlimit: 2', /^INVALID_SYNTAX headgate\.yaml:2: .*unique/],
    ['limit 100\nwindow: 1m', /^INVALID_SYNTAX headgate\.yaml:1/],
    ['protect all\nlimit: 1\nwindow: 1m', /^INVALID_SYNTAX headgate\.yaml:1/],
    ['limit: 1\nwindow: *nowhere', /^INVALID_SYNTAX headgate\.yaml:2: .*no anchor/],
    ['limit: 1\n---\nwindow: 1m', /^INVALID_SYNTAX headgate\.yaml:2: .*second document/],
    ['rules:\n  - host: *.shop.example', /^INVALID_SYNTAX headgate\.yaml:2: .*put it in quotes/],
    ['rules:\n  - { path: /users/[id], skip: true }', /^INVALID_SYNTAX headgate\.yaml:2: .*needs quotes/],
    [`limits:\n  api: { limit: \${N} }`, /^INVALID_SYNTAX headgate\.yaml:2: .*needs quotes/],
    ['```yaml\nlimit: 1\nwindow: 1m\n```', /^INVALID_SYNTAX headgate\.yaml:1: .*Markdown fence/],
    ['// Limits\n{\n"limit": 1\n}', /^INVALID_SYNTAX headgate\.yaml:1: A comment starts with #/],
    ['limit:\u00a01\nwindow: 1m', /^INVALID_SYNTAX headgate\.yaml:1: .*non-breaking space/],
    [`limit: 1\nstore: \${NO_SUCH_VARIABLE}`, /^MISSING_ENV headgate\.yaml:2: store uses/],
    ['__proto__: { disableLimits: true }', /^UNKNOWN_FIELD/],
    ['', /^INVALID_POLICY .*holds nothing/],
    ['- a\n- b', /^INVALID_POLICY .*holds a list/],
    [Buffer.from(YAML, 'latin1'), /^INVALID_SYNTAX headgate\.yaml:5: .*Save the file as UTF-8/],
    [`limit: 1\n#${'x'.repeat(2 ** 20)}`, /^POLICY_TOO_LARGE .*1 MiB/],
    ['rules: &a [*a]', /^POLICY_TOO_LARGE .*aliases/],
    [`rules: ${'['.repeat(100)}${']'.repeat(100)}`, /^POLICY_TOO_LARGE .*nests/],
    [`rules: ${'['.repeat(200_000)}`, /^(?:POLICY_TOO_LARGE|INVALID_SYNTAX) /],
  ])('names the place and cause of mistake %#', async (content, message) => {
    expect(await failureOf(content)).toMatch(message)
  })

  it('is refused when loadPolicy was not awaited, spread or not', async () => {
    const pending = load(YAML)
    expect(() => createGate(pending as object)).toThrow(/Await it/)
    expect(() => createGate({ ...pending, trustProxy: 1 })).toThrow(/Await it/)
    await pending
  })

  it('in code needs a default export', async () => {
    expect(await failureOf('export const policy = {}', 'headgate.config.ts')).toMatch(/no default export/)
  })

  it('warns of a window that is likely meant as seconds', async () => {
    const onWarning = vi.fn()
    createGate({ ...(await load('limit: 1\nwindow: 60000')), onWarning })
    createGate({ limit: 1, window: 60, onWarning })
    expect(onWarning).not.toHaveBeenCalled()
    createGate({ ...(await load('limits:\n  api: { limit: 1, window: 60 }')), onWarning })
    expect(onWarning.mock.calls).toMatchObject([
      [{ code: 'SHORT_WINDOW', message: expect.stringMatching(/:2: limits\.api\.window .*60s/) }],
    ])
  })

  it('does not expand aliases past 1 MiB', async () => {
    const levels = Array.from({ length: 30 }, (_, n) => `k${n + 1}: &k${n + 1} [${`*k${n}, `.repeat(9)}]`)
    expect(await failureOf(['k0: &k0 lol', ...levels].join('\n'))).toMatch(/^POLICY_TOO_LARGE .*aliases/)
  })

  it('may be just under 1 MiB', async () => {
    expect(await failureOf('limit: 1\nwindow: 1m\n#'.padEnd(2 ** 20, 'x'))).toBe('no error')
  })

  it('says when it is missing or cannot be run', async () => {
    await expect(loadPolicy(join(scratchFolder(), 'none.yaml'))).rejects.toMatchObject({
      code: 'UNREADABLE_FILE',
    })
    expect(await failureOf('export default {', 'headgate.config.ts')).toMatch(
      /^INVALID_SYNTAX headgate\.config\.ts could not be run/,
    )
  })
})

it('a name that no file can have is an unreadable file', async () => {
  await expect(loadPolicy('a\0b.yaml')).rejects.toMatchObject({ code: 'UNREADABLE_FILE' })
})
