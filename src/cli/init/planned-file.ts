// The files that a plan names, and how they import each other.
import { existsSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'
import { HeadgateError } from '../../base/errors.ts'
import { findPolicyFile } from '../../policy/file/load.ts'
import { codePolicy, YAML_POLICY } from './policy.ts'
import type { Project } from './project.ts'

export interface PlannedFile {
  /** With forward slashes, from the project's root. */
  readonly path: string
  readonly text: string
  /** The project's own file that already has this one's job. */
  readonly existing: string | undefined
  /** What to add to that file, where it is not `text`. */
  readonly merge?: string
}

export interface Plan {
  readonly policy: PlannedFile
  readonly hookUp: readonly PlannedFile[]
  /** What is left for the user to do. */
  readonly step: string
}

export function readIfThere(path: string | undefined): string {
  try {
    return path === undefined ? '' : readFileSync(path, 'utf8')
  } catch {
    return ''
  }
}

const isCode = (path: string): boolean => /\.[cm]?[jt]s$/.test(path)

/** A script under any of `stems`, with any ending, counts as this file. */
export function script(stems: readonly string[], ending: string, text: string): PlannedFile {
  const names = stems.flatMap((stem) =>
    ['ts', 'js', 'mts', 'mjs', 'cjs', 'tsx', 'jsx'].map((end) => `${stem}.${end}`),
  )
  return { path: `${stems[0]}.${ending}`, text, existing: names.find((name) => existsSync(name)) }
}

export function yamlPolicy(): PlannedFile {
  const existing = findPolicyFile()
  return { path: existing ?? 'headgate.yaml', text: YAML_POLICY, existing }
}

export function modulePolicy(project: Project, folder = '', locales?: string): PlannedFile {
  const onCloudflare = ['toml', 'json', 'jsonc'].some((end) => existsSync(`wrangler.${end}`))
  const file = script(
    [`${folder}headgate.config`],
    project.isTypeScript ? 'ts' : 'mjs',
    codePolicy(project, onCloudflare, locales),
  )
  const existing = findPolicyFile() ?? file.existing
  return { ...file, path: existing ?? file.path, existing }
}

export function specifier(from: string, to: string, ending: string): string {
  const path = posix.relative(posix.dirname(from), to).replace(/\.ts$/, ending)
  return path.startsWith('.') ? path : `./${path}`
}

/** The line that gives `policy` to the file at `from`. */
export function policyImport(from: string, { path }: PlannedFile, ending: string, canAwait: boolean): string {
  if (isCode(path)) return `import policy from '${specifier(from, path, ending)}'\n`
  if (canAwait)
    return `import { loadPolicy } from 'headgate/policy'\n\nconst policy = await loadPolicy('${path}')\n`
  const fix = 'Move its fields to the default export of headgate.config.ts or .mjs, and run init again.'
  throw new HeadgateError(
    'POLICY_NOT_IMPORTABLE',
    `This app cannot import ${path}, so nothing was written. ${fix}`,
  )
}

export const indented = (code: string): string => code.trim().replace(/^(?=.)/gm, '  ')
