import { join } from 'node:path'
import { expect, test } from 'vitest'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { readProjectFile } from '../support/sources.ts'
import { lostLines } from './api-widening.ts'
import { RESPELLED_DECLARATIONS } from './corrections.mjs'
import { readRecording } from './support.ts'

test('every line of the released API report is still there, or only widened', () => {
  let released = readRecording('api-report')
  for (const { was, is } of RESPELLED_DECLARATIONS) {
    expect(released).toContain(was)
    released = released.replace(was, is)
  }
  expect(lostLines(released, readProjectFile('api-report.txt').text)).toEqual([])
})

const IMPORTS = `
import * as headgate from ${JSON.stringify(join(projectRoot, 'dist/index.js'))}
import { loadPolicy } from ${JSON.stringify(join(projectRoot, 'dist/policy/file/index.js'))}
import { headgate as createMiddleware } from ${JSON.stringify(join(projectRoot, 'dist/adapters/node/index.js'))}
import * as dashboard from ${JSON.stringify(join(projectRoot, 'dist/dashboard/index.js'))}
const { createGate, createLimiter, definePolicy, policyBuilder } = headgate
declare const request: Request
`

const RELEASED_FORMS = `${IMPORTS}
declare const windows: readonly headgate.WindowOptions[]
declare const budget: Omit<headgate.LimiterOptions, 'name' | 'clock'>
export const limit: headgate.LimitOptions = { ...budget, limits: windows, limit: ({ user }) => (user ? 2 : 1) }
export const policy: headgate.Policy = { ...budget, limits: windows }

function read(given: headgate.LimitOptions): (number | undefined)[] {
  createLimiter({ ...given, limit: 1, store: undefined })
  return [typeof given.limit === 'function' ? 1 : given.limit, given.burst, given.limits?.[0]?.limit]
}
const namesOf = (each: headgate.Requirement) => typeof each === 'object' && ('role' in each ? each.role : each.permission)
export const valuesOf = (rule: headgate.Rule) => Object.values(rule.requestHeaders ?? {}).map((each) => each?.trim())
function readRoute({ limit, require = [] }: headgate.RouteOptions | headgate.Rule): void {
  ;[require].flat().map(namesOf)
  for (const each of [limit].flat()) if (typeof each === 'object') read(each)
}
for (const each of [policy, await loadPolicy(), definePolicy({ limit: 1 }), policyBuilder().build()]) {
  each.identify?.(request, undefined)
  each.burst?.toFixed()
  each.rules?.forEach(readRoute)
  Object.values(each.limits ?? {}).forEach(read)
}

for (const bots of [policy.bots, policy.rules?.[0]?.bots]) {
  if (typeof bots === 'object') bots.except satisfies string | readonly string[]
}
declare const mounted: dashboard.DashboardOptions
export const isLetIn: boolean | undefined = await mounted.authorize?.(request)
dashboard.createDashboard(mounted)

interface Member extends headgate.User {
  org: string
}
declare const own: headgate.Policy<Member>
createGate(own).user(request)?.org
createGate(own).reload(own)
createMiddleware(own)
policyBuilder(own).exact('/', 'user', ({ user }) => user.org === 'acme')
`

const NEWER_FORMS = `${IMPORTS}
const limit: headgate.LimitInput = { limits: [{ limit: 'user.seats', burst: () => 2, window: '1m' }] }
const route: headgate.RouteInput = { limit }
const rule: headgate.RuleInput = { path: '/', limit: { limit: 'unlimited' }, require: { tier: 'pro' }, requestHeaders: { a: { from: 'ip' } } }
const policy: headgate.PolicyInput = { identify: { url: '', headers: 'cookie' }, limits: { limit }, rules: [rule] }
createGate(policy).reload(policy)
createGate(policy).protect(() => new Response(), route)
createMiddleware(policy, route)
policyBuilder(policy).exact('/', route)
export const loaded: headgate.PolicyInput = await loadPolicy()

createGate({ bots: { verify: true }, rules: [{ path: '/', bots: { verify: true } }] })
dashboard.createDashboard({ gate: createGate({}), authorize: () => ({ actor: 'ops' }) })

const defined = definePolicy({
  identify: (request) => ({ id: request.url, org: 'acme' }),
  limits: { api: { limit: 'unlimited', burst: ({ user }) => user?.org.length ?? 1 } },
  rules: [{ when: ({ headers }) => headers.has('a'), requestHeaders: { 'x-org': ({ user }) => user?.org } }],
})
createGate(defined).user(request)?.org
// @ts-expect-error: it may be a URL's options
definePolicy(policy).identify?.(request, undefined)
// @ts-expect-error: no size is written so
createGate({ limit: 'lots' })
`

test('a policy is written and read as in the release, and the Input types take the newer forms', async () => {
  const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', types: [], skipLibCheck: true }
  const folder = scratchFolder({
    'released.mts': RELEASED_FORMS,
    'newer.mts': NEWER_FORMS,
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  })
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc')
  expect(await runProgram(process.execPath, [tsc, '-p', folder])).toMatchObject({ code: 0, stdout: '' })
})

const REPORT = `== sample
export { open }
    function open(path: string, size: Size): File;
== Declarations
interface File {
    name: string;
    mode?: number;
    read?: (size: Size) => string;
}
interface Folder {
    name: string;
}
type Size = 'small' | 'large';
`

test.each([
  ['a new member of a union', "'large'", "'medium' | 'large' | 'huge'", false],
  ['a new optional parameter', 'size: Size', 'size: Size, options?: { a: 1 }', false],
  ['a new type parameter with a default', 'interface File', 'interface File<Data = unknown>', false],
  ['a new field', 'mode?: number;', 'mode?: number;\n    owner?: string;', false],
  ['a function that joins a union', '(size: Size) => string', '((size: Size) => string) | null', false],
  ['a function with another result in a union', '(size: Size) => string', '((size: Size) => 1) | null', true],
  ['a lost member of a union', " | 'large'", '', true],
  ['a new required parameter', 'size: Size', 'size: Size, mode: number', true],
  ['a field that becomes required', 'mode?', 'mode', true],
  ['a lost field that another type still has', '    name: string;\n', '', true],
  ['an export that moves', '== sample', '== sample/other', true],
  ['another result', '): File', '): Promise<File>', true],
])('%s', (_, from, to, loses) => {
  expect(lostLines(REPORT, REPORT.replace(from, to)).length > 0).toBe(loses)
})
