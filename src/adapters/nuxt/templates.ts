import { basename } from 'node:path'
import { fileURLToPath } from 'node:url'
import { FETCH_KEY } from '../../client/action-http.ts'
import type { FoundPolicy } from './read-policy.ts'
import { ACTIONS_PREFIX, type ActionFile } from './scan-actions.ts'
import type { Preset } from './server/nitro.ts'

// The text of the files that the module writes into the build folder. All logic stays in ./server.

const withSlashes = (path: string): string => path.replaceAll('\\', '/')
const quoted = (path: string): string => JSON.stringify(withSlashes(path))
/** A specifier for types, which may not end in .ts. */
const typesOf = (file: string): string => quoted(file.replace(/\.([cm]?)ts$/, '.$1js'))

export const DIST: string = withSlashes(fileURLToPath(new URL('../..', import.meta.url)))
const own = (path: string): string => quoted(`${DIST}${path}.js`)
const server = (name: string): string => own(`adapters/nuxt/server/${name}`)

export function gateModule({ data, places, file, isCode }: FoundPolicy): string {
  const code = file && isCode ? `{ file: ${quoted(basename(file))}, value }` : 'undefined'
  return `import { engineFor } from ${server('policy')}
${file && isCode ? `import value from ${quoted(file)}` : ''}
const parts = JSON.parse(${JSON.stringify(JSON.stringify({ data, places }))})
export const engine = engineFor({ ...parts, code: ${code} }, import.meta.prerender)
`
}

export function pluginModule(preset: Preset): string {
  return `import { useRuntimeConfig } from 'nitropack/runtime'
import { install, siteOf } from ${server('plugin')}
import { engine } from './gate.mjs'
const preset = ${JSON.stringify(preset)}
export default (nitro) => install(nitro, engine, siteOf(useRuntimeConfig().app, preset, import.meta.dev))
`
}

export function helpersModule(): string {
  return `import { actionDefiners } from ${server('actions')}
import { helpersOf } from ${server('helpers')}
import { engine } from './gate.mjs'
export * from ${own('actions/common')}
export const { useGate, getGateUser, defineGatedHandler } = helpersOf(engine)
export const { createActionClient, defineAction } = actionDefiners(engine, useGate())
`
}

export function helpersTypes({ file, isCode }: FoundPolicy): string {
  return `import type { H3Event } from 'h3'
import type { Helpers, UserOf } from ${server('helpers')}
import type { CreateActionClient, DefineAction } from ${own('actions/types')}
export * from ${own('actions/common')}
type AppUser = UserOf<${file && isCode ? `typeof import(${typesOf(file)}).default` : 'unknown'}>
export declare const useGate: Helpers<AppUser, H3Event>['useGate']
export declare const getGateUser: Helpers<AppUser, H3Event>['getGateUser']
export declare const defineGatedHandler: Helpers<AppUser, H3Event>['defineGatedHandler']
export declare const createActionClient: CreateActionClient<AppUser>
export declare const defineAction: DefineAction<AppUser>
declare module ${own('actions/types')} {
  interface ActionEnvironment { event: H3Event }
}
`
}

export function routesModule(actions: readonly ActionFile[]): string {
  const rows = actions.map(
    ({ path, method, file }) => `  ['${path}', '${method}', () => import(${quoted(file)})],\n`,
  )
  return `import { serveActions } from ${server('actions')}
import { engine } from './gate.mjs'
export default serveActions(engine, [\n${rows.join('')}])
`
}

/** An export's name may be a reserved word, as for delete.ts, but a constant's may not. */
function exportsOf(
  actions: readonly ActionFile[],
  declare: (local: string, action: ActionFile) => string,
): string {
  const lines = actions.map((action) => `${declare(`$${action.name}`, action)}\n`)
  return `${lines.join('')}export { ${actions.map(({ name }) => `$${name} as ${name}`).join(', ')} }\n`
}

/** It imports nothing, so no server code can follow a reference into the browser. */
export function referencesModule(actions: readonly ActionFile[]): string {
  return exportsOf(
    actions,
    (local, { path, method }) => `const ${local} = { url: '${ACTIONS_PREFIX}/${path}', method: '${method}' }`,
  )
}

export function referencesTypes(actions: readonly ActionFile[]): string {
  const declarations = exportsOf(
    actions,
    (local, { file }) => `declare const ${local}: ReferenceTo<typeof import(${typesOf(file)}).default>`,
  )
  return `import type { ReferenceTo } from ${own('client/vue/reference')}\n${declarations}`
}

/** Sends the hooks' calls under app.baseURL, and in process while the server renders. */
export function fetchPlugin(): string {
  return `import { defineNuxtPlugin } from '#app/nuxt'
export default defineNuxtPlugin({
  name: 'headgate',
  enforce: 'pre',
  setup({ vueApp, ssrContext, $config }) {
    const base = $config.app.baseURL.replace(/\\/$/, '')
    vueApp.provide(Symbol.for('${FETCH_KEY.description}'), (url, init) =>
      /^\\/(?!\\/)/.test(url) ? (ssrContext?.event.fetch ?? fetch)(base + url, init) : fetch(url, init),
    )
  },
})
`
}
