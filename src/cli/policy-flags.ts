import { FieldError, show } from '../base/errors.ts'
import { readBudget } from '../limits/budget.ts'
import { type PresetName, presets } from '../limits/presets.ts'
import type { ReadOptions } from '../policy/file/load.ts'
import type { Policy } from '../policy/types.ts'
import { readTrust, type TrustProxy } from '../request/trust.ts'
import type { PolicyFlags } from './flags.ts'
import { readFlagValue, UsageError } from './wrong-call.ts'

export function readTrustProxyFlag(text: string): TrustProxy {
  const trustProxy = text.includes(',') ? text.split(',') : /^\d+$/.test(text) ? Number(text) : text
  readFlagValue(() => readTrust(trustProxy, ['--trust-proxy']))
  return trustProxy
}

function policyOfLimit({ limit = '', algorithm, ban }: PolicyFlags): Policy {
  const [, count, window] = /^(\d+)\/(.+)$/.exec(limit) ?? []
  if (!count && !Object.hasOwn(presets, limit)) {
    throw new UsageError(
      `--limit is ${show(limit)}. Write a count and a window, such as 100/1m, or a preset's name.`,
    )
  }
  const isBareUnit = /^[a-z]+$/.test(window) && !['day', 'week', 'month'].includes(window)
  // 100/60 could mean seconds or milliseconds, so it stays text and is refused.
  const size = count
    ? { limit: Number(count), window: isBareUnit ? `1${window}` : window }
    : { preset: limit as PresetName }
  const policy = { ...size, algorithm, ban: ban?.includes(',') ? ban.split(',') : ban }
  try {
    readBudget(policy, [], 'default')
  } catch (error) {
    if (!(error instanceof FieldError)) throw error
    const message = error.message.replace(/^window/, 'The window of --limit').replace(/^(?=limit|ban)/, '--')
    throw new UsageError(message.replace(', or whole milliseconds', ''), error.code)
  }
  return policy
}

/** A URL that cannot be read is a wrong call, and no fault of the policy file whose store it replaces. */
async function readStoreFlag(url: string): Promise<string> {
  const { storeFromUrl } = await import('../stores/url.ts')
  try {
    await storeFromUrl(url, ['--store']).close?.()
  } catch (error) {
    const isWrongCall = error instanceof FieldError && error.code.startsWith('INVALID_')
    throw isWrongCall ? new UsageError(error.message, error.code) : error
  }
  return url
}

function readFleetFlag(name: string | true, { limit, store }: PolicyFlags): Policy['fleet'] {
  if (limit !== undefined && store === undefined)
    throw new UsageError('--fleet needs the store that the servers share. Add --store URL.')
  return name === true ? true : { name }
}

/** The policy that the flags name, and its file if it has one. */
export async function policyFromFlags(
  flags: PolicyFlags,
  { offline, replace, readsNoPass }: ReadOptions = {},
): Promise<{ policy: Policy; file: string | undefined }> {
  const overrides: Policy = { ...replace }
  if (flags.store !== undefined) overrides.store = await readStoreFlag(flags.store)
  if (flags.trustProxy !== undefined) overrides.trustProxy = readTrustProxyFlag(flags.trustProxy)
  if (flags.fleet !== undefined) overrides.fleet = readFleetFlag(flags.fleet, flags)
  if (flags.limit !== undefined) return { policy: { ...policyOfLimit(flags), ...overrides }, file: undefined }
  if (flags.algorithm ?? flags.ban) throw new UsageError('--algorithm and --ban go with --limit.')
  const { findPolicyFile, readPolicyFile } = await import('../policy/file/load.ts')
  const file = flags.policy ?? findPolicyFile()
  if (file === undefined)
    throw new UsageError(
      'There is no headgate.yaml here. Name a policy with --policy FILE, or give --limit 100/1m.',
    )
  return { policy: await readPolicyFile(file, { offline, readsNoPass, replace: overrides }), file }
}
