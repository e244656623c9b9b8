import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { HeadgateError, show } from '../../base/errors.ts'
import { isObject } from '../../base/fields.ts'
import { FOLDER, LOCATOR, withLocations } from '../../core/policy/source.ts'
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
  let exports: { default?: unknown; __esModule?: boolean }
  try {
    // Transpiling always, with no cache, lets a reload see the file's new text.
    const jiti = createJiti(import.meta.url, { moduleCache: false, fsCache: false })
    exports = (await jiti.evalModule(source, {
      filename: resolve(file),
      async: true,
      forceTranspile: true,
    })) as typeof exports
  } catch (cause) {
    throw new HeadgateError('INVALID_SYNTAX', `${file} could not be run: ${(cause as Error).message}`, {
      cause,
    })
  }
  const data = await (exports?.default ?? exports)
  if (Object(data).__esModule && Object.keys(data).length > 0)
    throw new HeadgateError(
      'INVALID_POLICY',
      `${file} has no default export. Export its policy as the default.`,
    )
  return { data, locator: () => file }
}

/** Copies a limit, or a list of them, without its store. What is no object is left for the compiler to judge. */
function withoutStore(limit: unknown): unknown {
  if (Array.isArray(limit)) return limit.map(withoutStore)
  return Object(limit).store === undefined ? limit : { ...Object(limit), store: undefined }
}

/** Drops what only a live gate uses, so that a replay needs none of its secrets. */
function withoutLiveParts({ store, proxy, ...rest }: Policy, identifies: boolean): Policy {
  const policy: Record<string, unknown> = rest
  if (!identifies && (rest.jwt !== undefined || isObject(rest.identify))) {
    delete policy.jwt
    policy.identify = () => null
  }
  // A server's name often comes from a variable.
  if (isObject(rest.fleet) && typeof rest.fleet.name === 'string')
    policy.fleet = { ...rest.fleet, name: undefined }
  const { limits, rules } = rest
  if (isObject(limits)) {
    policy.limits = Object.fromEntries(
      Object.entries(limits).map(([name, limit]) => [name, withoutStore(limit)]),
    )
  }
  if (Array.isArray(rules))
    policy.rules = rules.map((rule) => (rule?.limit ? { ...rule, limit: withoutStore(rule.limit) } : rule))
  return policy
}

export interface ReadOptions {
  /** Leaves out the stores and secrets. */
  offline?: boolean
  /** Beside `offline`: keeps `jwt` and the URL of `identify`, which then need their variables. */
  identifies?: boolean
  /** Fields that take the place of the file's, whose variables then need not be set. */
  replace?: Policy
  /** No pass will be read, so the challenge's secret need not be set. Default: as `offline`. */
  readsNoPass?: boolean
}

export async function readPolicyFile(
  file: string,
  { offline = false, identifies = false, replace, readsNoPass = offline }: ReadOptions = {},
): Promise<Policy> {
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
  const located = { [LOCATOR]: locator, [FOLDER]: dirname(resolve(file)) }
  const policy: Policy = offline ? withoutLiveParts(data, identifies) : { ...data }
  // A secret that is written out is still checked.
  if (readsNoPass && isObject(policy.challenge) && String(policy.challenge.secret).includes('${'))
    policy.challenge = { ...policy.challenge, secret: crypto.randomUUID() }
  for (const field of Object.keys(replace ?? {})) delete policy[field as keyof Policy]
  const expanded = isCode ? policy : withLocations(located, () => expandEnvironment(policy) as Policy)
  return { ...expanded, ...replace, ...located }
}
