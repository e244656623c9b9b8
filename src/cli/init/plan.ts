import { existsSync, readFileSync } from 'node:fs'
import { planAstro, planReactRouter, planSvelteKit } from './kits.ts'
import { type IntlSetup, readIntlSetup } from './locales.ts'
import {
  indented,
  modulePolicy,
  type Plan,
  type PlannedFile,
  policyImport,
  script,
  specifier,
  yamlPolicy,
} from './planned-file.ts'
import { majorVersion, type Project } from './project.ts'

const SERVERS = {
  express: { entry: 'node', name: 'middleware', use: 'app.use(middleware)' },
  fastify: { entry: 'fastify', name: 'plugin', use: 'app.register(plugin)' },
  hono: { entry: 'hono', name: 'middleware', use: 'app.use(middleware)' },
  koa: { entry: 'koa', name: 'middleware', use: 'app.use(middleware)' },
  h3: { entry: 'h3', name: 'middleware', use: 'app.use(middleware)' },
  trpc: { entry: 'trpc', name: 'middleware', use: 'const procedure = t.procedure.use(middleware)' },
} as const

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

function planNest(project: Project): Plan {
  const { isTypeScript, isModule, importEnding } = project
  // tsc would move the whole build down a folder for a file outside src.
  const root = existsSync('src') ? 'src/' : ''
  const policy = modulePolicy(project, isTypeScript ? root : '')
  const rootModule = `${root}app.module.${isTypeScript ? 'ts' : 'js'}`
  const code = `import { HeadgateModule } from 'headgate/nestjs'
${policyImport(rootModule, policy, importEnding, isModule)}
@Module({ imports: [HeadgateModule.forRoot(policy)] })`
  return {
    policy,
    hookUp: [],
    step: `Add this to ${rootModule}, beside the imports that it has:\n\n${indented(code)}`,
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
  if (framework === 'nestjs') return planNest(project)
  if (framework === 'sveltekit') return planSvelteKit(project)
  if (framework === 'astro') return planAstro(project)
  if (framework === 'react-router') return planReactRouter(project)
  if (framework !== 'nuxt' && framework !== 'none') return planServer(project, framework)
  const policy = yamlPolicy()
  const serve = `npx headgate serve --policy ${policy.path} --listen 127.0.0.1:8080 --upstream http://127.0.0.1:3000`
  const step =
    framework === 'nuxt'
      ? "Add the module to nuxt.config:\n\n  modules: ['headgate/nuxt'],"
      : `Put the gate in front of your app, or run init again with --framework:\n\n  ${serve}`
  return { policy, hookUp: [], step }
}
