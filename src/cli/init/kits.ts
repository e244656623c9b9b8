// SvelteKit, Astro and React Router: a file that makes the gate, and the framework's hook that runs it.
import {
  indented,
  modulePolicy,
  type Plan,
  type PlannedFile,
  policyImport,
  readIfThere,
  script,
  specifier,
} from './planned-file.ts'
import { majorVersion, type Project } from './project.ts'

const endingOf = ({ isTypeScript }: Project): string => (isTypeScript ? 'ts' : 'js')

/** The project's own script of that name, without the lines that are comments. */
function codeOf(stem: string): { path: string | undefined; code: string } {
  const { existing } = script([stem], '', '')
  return { path: existing, code: readIfThere(existing).replace(/^\s*\/\/.*/gm, '') }
}

function gateFile(project: Project, stem: string, policy: PlannedFile): PlannedFile {
  const text = `import { createGate } from 'headgate'
${policyImport(stem, policy, '', false)}
export const gate = createGate(policy)
`
  return script([stem], endingOf(project), text)
}

function importsOf({ framework }: Project, from: string, gate: PlannedFile): string {
  return `import { headgate } from 'headgate/${framework}'
import { gate } from '${specifier(from, gate.existing ?? gate.path, '')}'
`
}

/** A framework takes one hook under `name`, and joins several with the `sequence` of `sequenceModule`. */
function hookFile(
  project: Project,
  stems: readonly string[],
  gate: PlannedFile,
  name: string,
  sequenceModule: string,
): PlannedFile {
  const { path, existing } = script(stems, endingOf(project), '')
  const imports = importsOf(project, existing ?? path, gate)
  const text = `${imports}\nexport const ${name} = headgate(gate)\n`
  if (!new RegExp(`\\b${name}\\b`).test(readIfThere(existing))) return { path, existing, text }
  const merge = `import { sequence } from '${sequenceModule}'
${imports}
// Rename the ${name} that you have to yours, and stop exporting it.
export const ${name} = sequence(headgate(gate), yours)`
  return { path, existing, text, merge }
}

export function planSvelteKit(project: Project): Plan {
  const policy = modulePolicy(project)
  const gate = gateFile(project, 'src/lib/server/headgate.gate', policy)
  const stems = ['src/hooks.server', 'src/hooks.server/index']
  const hook = hookFile(project, stems, gate, 'handle', '@sveltejs/kit/hooks')
  return { policy, hookUp: [gate, hook], step: 'Start your app.' }
}

export function planAstro(project: Project): Plan {
  const policy = modulePolicy(project)
  const gate = gateFile(project, 'src/headgate.gate', policy)
  const hook = hookFile(
    project,
    ['src/middleware', 'src/middleware/index'],
    gate,
    'onRequest',
    'astro:middleware',
  )
  const { path = 'astro.config.mjs', code } = codeOf('astro.config')
  const needs = [
    ...(/\badapter\b/.test(code) ? [] : ['Add an adapter, as with npx astro add node.']),
    ...(/\boutput\s*:\s*['"]server['"]/.test(code)
      ? []
      : [`Set output: 'server' in ${path}, or export const prerender = false in each page to protect.`]),
  ]
  const step =
    needs.length > 0
      ? `A static page meets no middleware.\n\n${indented(needs.join('\n'))}`
      : 'Start your app.'
  return { policy, hookUp: [gate, hook], step }
}

export function planReactRouter(project: Project): Plan {
  const policy = modulePolicy(project)
  const config = codeOf('react-router.config')
  const folder = /\bappDirectory\s*:\s*['"](?:\.\/)?([\w/-]+?)\/?['"]/.exec(config.code)?.[1] ?? 'app'
  const gate = gateFile(project, `${folder}/headgate.server`, policy)
  const { path: root = `${folder}/root.${endingOf(project)}x`, code } = codeOf(`${folder}/root`)
  const use = /\bexport const middleware\b/.test(code)
    ? '// Put headgate(gate) first in the middleware list that you export.'
    : 'export const middleware = [headgate(gate)]'
  const configPath = config.path ?? `react-router.config.${endingOf(project)}`
  const needsFlag =
    majorVersion(project, '@react-router/dev') < 8 && !/\bv8_middleware\s*:\s*true/.test(config.code)
  const steps = [
    !code.includes('headgate/react-router') &&
      `Add this to ${root}:\n\n${indented(`${importsOf(project, root, gate)}\n${use}`)}`,
    needsFlag && `Turn middleware on in ${configPath}:\n\n  future: { v8_middleware: true },`,
    /\bssr\s*:\s*false/.test(config.code) &&
      `Set ssr: true in ${configPath}, since middleware needs a server.`,
  ]
  return { policy, hookUp: [gate], step: steps.filter(Boolean).join('\n\n') || 'Start your app.' }
}
