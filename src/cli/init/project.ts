import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { HeadgateError } from '../../base/errors.ts'
import { readTextFile } from '../../policy/file/text.ts'
import { FRAMEWORKS, type Framework } from '../init.ts'

/** What `init` needs to know of the project in the working directory. */
export interface Project {
  readonly framework: Framework
  readonly dependencies: Readonly<Record<string, unknown>>
  readonly isModule: boolean
  readonly isTypeScript: boolean
  /** How a TypeScript file of this project ends the import of another. */
  readonly importEnding: '' | '.js' | '.ts'
}

interface Manifest {
  type?: unknown
  dependencies?: object
  devDependencies?: object
}

const PACKAGES: Partial<Record<Framework, string>> = {
  qwik: '@builder.io/qwik-city',
  nestjs: '@nestjs/core',
  sveltekit: '@sveltejs/kit',
  // Only its framework mode has a server.
  'react-router': '@react-router/dev',
  trpc: '@trpc/server',
  none: '',
}

async function readManifest(): Promise<Manifest> {
  if (!existsSync('package.json')) return {}
  const text = await readTextFile('package.json')
  try {
    return JSON.parse(text) ?? {}
  } catch (error) {
    throw new HeadgateError('INVALID_SYNTAX', `package.json is not JSON: ${(error as Error).message}`)
  }
}

export async function readProject(chosen: Framework | undefined): Promise<Project> {
  const manifest = await readManifest()
  const dependencies = { ...manifest.devDependencies, ...manifest.dependencies }
  const found = FRAMEWORKS.find((name) => Object.hasOwn(dependencies, PACKAGES[name] ?? name))
  const isModule = manifest.type === 'module'
  const tsconfig = existsSync('tsconfig.json') ? await readTextFile('tsconfig.json') : undefined
  const importsTs = /^[^/\n]*"(?:allowImportingTs|rewriteRelativeImport)Extensions"\s*:\s*true/m.test(
    tsconfig ?? '',
  )
  return {
    framework: chosen ?? found ?? 'none',
    dependencies,
    isModule,
    isTypeScript: tsconfig !== undefined,
    importEnding: importsTs ? '.ts' : isModule ? '.js' : '',
  }
}

/** The installed major version, else the first number of the wanted range. `latest` and its like have none. */
export function majorVersion({ dependencies }: Project, name: string): number {
  let version = dependencies[name]
  try {
    const manifest = createRequire(resolve('package.json')).resolve(`${name}/package.json`)
    version = JSON.parse(readFileSync(manifest, 'utf8')).version
  } catch {
    // It is not installed yet.
  }
  return Number(/\d+/.exec(String(version))?.[0] ?? Infinity)
}
