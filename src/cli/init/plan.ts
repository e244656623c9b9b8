import { existsSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'
import { HeadgateError } from '../../base/errors.ts'
import { findPolicyFile } from '../../policy/file/load.ts'
import { type IntlSetup, readIntlSetup } from './locales.ts'
import { codePolicy, YAML_POLICY } from './policy.ts'
import { majorVersion, type Project } from './project.ts'

export interface PlannedFile {
  /** With forward slashes, from the project's root. */
  readonly path: string
  readonly text: string
  /** The project's own file that already has this one's job. */
  readonly existing: string | undefined
}

export interface Plan {
  readonly policy: PlannedFile
  readonly hookUp: readonly PlannedFile[]
  /** What is left for the user to do. */
  readonly step: string
}

const SERVERS = {
  express: { entry: 'node', name: 'middleware', use: 'app.use(middleware)' },
  fastify: { entry: 'fastify', name: 'plugin', use: 'app.register(plugin)' },
  hono: { entry: 'hono', name: 'middleware', use: 'app.use(middleware)' },
  h3: { entry: 'h3', name: 'middleware', use: 'app.use(middleware)' },
  trpc: { entry: 'trpc', name: 'middleware', use: 'const procedure = t.procedure.use(middleware)' },
} as const

const isCode = (path: string): boolean => /\.[cm]?[jt]s$/.test(path)

/** A script under any of `stems`, with any ending, counts as this file. */
function script(stems: readonly string[], ending: string, text: string): PlannedFile {
  const names = stems.flatMap((stem) =>
    ['ts', 'js', 'mts', 'mjs', 'cjs', 'tsx', 'jsx'].map((end) => `${stem}.${end}`),
  )
  return { path: `${stems[0]}.${ending}`, text, existing: names.find((name) => existsSync(name)) }
}

function yamlPolicy(): PlannedFile {
  const existing = findPolicyFile()
  return { path: existing ?? 'headgate.yaml', text: YAML_POLICY, existing }
}

function modulePolicy(project: Project, folder = '', locales?: string): PlannedFile {
  const onCloudflare = ['toml', 'json', 'jsonc'].some((end) => existsSync(`wrangler.${end}`))
  const file = script(
    [`${folder}headgate.config`],
    project.isTypeScript ? 'ts' : 'mjs',
    codePolicy(project, onCloudflare, locales),
  )
  const existing = findPolicyFile() ?? file.existing
  return { ...file, path: existing ?? file.path, existing }
}

function specifier(from: string, to: string, ending: string): string {
  const path = posix.relative(posix.dirname(from), to).replace(/\.ts$/, ending)
  return path.startsWith('.') ? path : `./${path}`
}

/** The line that gives `policy` to the file at `from`. */
function policyImport(from: string, { path }: PlannedFile, ending: string, canAwait: boolean): string {
  if (isCode(path)) return `import policy from '${specifier(from, path, ending)}'\n`
  if (canAwait)
    return `import { loadPolicy } from 'headgate/policy'\n\nconst policy = await loadPolicy('${path}')\n`
  const fix = 'Move its fields to the default export of headgate.config.ts or .mjs, and run init again.'
  throw new HeadgateError(
    'POLICY_NOT_IMPORTABLE',
    `This app cannot import ${path}, so nothing was written. ${fix}`,
  )
}

/** The imports and the default export of the middleware file at `from`. */
function middlewareCode(from: string, policy: PlannedFile, routingFile: string | undefined): string {
  const imports = `import { headgate } from 'headgate/next'\n${policyImport(from, policy, '', false)}`
  if (!routingFile) return `${imports}\nexport default headgate(policy)`
  return `import createMiddleware from 'next-intl/middleware'
import { routing } from '${specifier(from, routingFile, '')}'
${imports}
const intlMiddleware = createMiddleware(routing)

// The gate sees every request, and next-intl only those for pages.
export default headgate(policy, (request) =>
  /^\\/api\\/|\\./.test(request.nextUrl.pathname) ? undefined : intlMiddleware(request),
)`
}

/** What the user must do where `init` has not written `locales` itself. */
function localesStep(intl: IntlSetup | undefined, { path, existing }: PlannedFile): string {
  if (!intl || (existing ? /\blocales\b/.test(readFileSync(existing, 'utf8')) : intl.locales)) return ''
  const locales = intl.locales ?? "{ list: ['en', 'fr'], prefix: 'always' }"
  return `Add next-intl's locales to ${path}, or a rule for /login does not cover /fr/login:\n\n  locales: ${locales},\n\n`
}

function planNext(project: Project): Plan {
  const intl = readIntlSetup(project)
  const policy = modulePolicy(project, '', intl?.locales)
  const root = ['app', 'pages'].some((name) => existsSync(name)) || !existsSync('src') ? '' : 'src/'
  const ending = project.isTypeScript ? 'ts' : 'js'
  const onEdge = majorVersion(project, 'next') < 16
  const names = (onEdge ? ['middleware'] : ['proxy', 'middleware']).map((name) => root + name)
  const middleware = `${middlewareCode(names[0], policy, intl?.routingFile)}
export const config = { matcher: ['/', '/((?!_next/static|_next/image|favicon.ico).*)'] }
`
  const instrumentation = "export { register } from 'headgate/next/instrumentation'\n"
  const hookUp = [script(names, ending, middleware)]
  if (onEdge || hookUp[0].existing?.includes('middleware')) {
    hookUp.push(script([`${root}instrumentation`], ending, instrumentation))
  }
  const step = `${localesStep(intl, policy)}Start your app. Middleware of your own goes in as headgate(policy, yours).`
  return { policy, hookUp, step }
}

function planQwik(project: Project): Plan {
  const policy = modulePolicy(project)
  const stem = 'src/routes/plugin@headgate'
  const text = `import { headgate } from 'headgate/qwik'
${policyImport(stem, policy, '', false)}
export const onRequest = headgate(policy)
`
  return {
    policy,
    hookUp: [script([stem], project.isTypeScript ? 'ts' : 'js', text)],
    step: 'Start your app.',
  }
}

function planServer(project: Project, server: keyof typeof SERVERS): Plan {
  const { entry, name, use } = SERVERS[server]
  const { isTypeScript, isModule, importEnding } = project
  // tsc refuses to import from outside its rootDir.
  const root = existsSync('src') ? 'src/' : ''
  const policy = modulePolicy(project, isTypeScript ? root : '')
  const stem = `${root}headgate.gate`
  const text = `import { createGate } from 'headgate'
import { headgate } from 'headgate/${entry}'
${policyImport(stem, policy, importEnding, isModule)}
export const gate = createGate(policy)
export const ${name} = headgate(gate)
`
  const file = script([stem], isTypeScript ? 'ts' : 'mjs', text)
  const from = `'${specifier(stem, file.path, importEnding)}'`
  const load =
    isTypeScript || isModule ? `import { ${name} } from ${from}` : `const { ${name} } = require(${from})`
  const where =
    server === 'trpc'
      ? 'Return req from createContext, and build your procedures on this'
      : 'Add this before your routes'
  return { policy, hookUp: [file], step: `${where}:\n\n  ${load}\n  ${use}` }
}

export function planFor(project: Project): Plan {
  const { framework } = project
  if (framework === 'next') return planNext(project)
  if (framework === 'qwik') return planQwik(project)
  if (framework !== 'nuxt' && framework !== 'none') return planServer(project, framework)
  const policy = yamlPolicy()
  const serve = `npx headgate serve --policy ${policy.path} --listen 127.0.0.1:8080 --upstream http://127.0.0.1:3000`
  const step =
    framework === 'nuxt'
      ? "Add the module to nuxt.config:\n\n  modules: ['headgate/nuxt'],"
      : `Put the gate in front of your app, or run init again with --framework:\n\n  ${serve}`
  return { policy, hookUp: [], step }
}
