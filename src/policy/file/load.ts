import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { HeadgateError, show } from '../../limits/errors.ts'
import { LOCATOR, withLocations } from '../source.ts'
import type { Policy } from '../types.ts'
import { type DataFile, readDataFile } from './document.ts'
import { expandEnvironment } from './environment.ts'
import { readTextFile } from './text.ts'

const USUAL_NAMES = ['yaml', 'yml', 'json', 'config.ts', 'config.mts', 'config.js', 'config.mjs'].map(
  (end) => `headgate.${end}`,
)

/** The policy file in a folder, by default the working directory, if there is one. */
export function findPolicyFile(folder = '.'): string | undefined {
  return USUAL_NAMES.map((name) => join(folder, name)).find((file) => existsSync(file))
}

async function readModule(file: string): Promise<DataFile> {
  const source = await readTextFile(file)
  const { createJiti } = await import('jiti')
  try {
    // Transpiling always, with no cache, lets a reload see the file's new text.
    const jiti = createJiti(import.meta.url, { moduleCache: false, fsCache: false })
    const exports = await jiti.evalModule(source, {
      filename: resolve(file),
      async: true,
      forceTranspile: true,
    })
    return { data: (exports as { default?: unknown }).default ?? exports, locator: () => file }
  } catch (cause) {
    throw new HeadgateError('INVALID_SYNTAX', `${file} could not be run: ${(cause as Error).message}`, {
      cause,
    })
  }
}

/** Drops what only a live gate uses, so that a replay needs none of its secrets. */
function withoutLiveParts({ store, jwt, proxy, ...rest }: Policy): Policy {
  const policy = jwt === undefined ? rest : { ...rest, identify: () => null }
  const isTable = policy.limits && typeof policy.limits === 'object' && !Array.isArray(policy.limits)
  const limits = Object.entries(isTable ? (policy.limits as object) : {}).map(([name, limit]) => [
    name,
    limit?.store === undefined ? limit : { ...limit, store: undefined },
  ])
  return isTable ? { ...policy, limits: Object.fromEntries(limits) } : policy
}

export async function readPolicyFile(file: string, { offline = false } = {}): Promise<Policy> {
  const isCode = /\.[cm]?[jt]s$/.test(file)
  const { data, locator } = await (isCode ? readModule(file) : readDataFile(file))
  if (!data || typeof data !== 'object' || Array.isArray(data) || Object.keys(data).length === 0) {
    const example = isCode ? "export default { limit: 100, window: '1m' }" : '"limit: 100" and "window: 1m"'
    const found = data && typeof data !== 'object' ? show(data) : Array.isArray(data) ? 'a list' : 'nothing'
    throw new HeadgateError(
      'INVALID_POLICY',
      `${file} holds ${found}, but a policy has fields such as ${example}.`,
    )
  }
  const located = { [LOCATOR]: locator }
  const policy: Policy = offline ? withoutLiveParts(data) : data
  const expanded = isCode ? policy : withLocations(located, () => expandEnvironment(policy) as Policy)
  return { ...expanded, ...located }
}
