import { FieldError, formatPath } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import { locate } from '../../core/policy/source.ts'
import type { Policy } from '../../policy/types.ts'
import type { Configuration } from '../../proxy/primary.ts'
import { readSettings } from '../../proxy/settings/index.ts'
import { checkInsight } from '../../proxy/settings/insight.ts'
import type { ProxyOptions, UpstreamOptions } from '../../proxy/settings/options.ts'
import type { PolicyFlags } from '../flags.ts'
import { policyFromFlags } from '../policy-flags.ts'
import { UsageError } from '../wrong-call.ts'

/** The field of the policy's `proxy` section that each flag replaces. */
const FIELDS = {
  listen: 'listen',
  upstream: 'upstreams',
  forwardAuth: 'forwardAuth',
  balance: 'balance',
  healthPath: 'health.path',
  healthInterval: 'health.interval',
  workers: 'workers',
  accessLog: 'accessLog',
  admin: 'admin',
  tlsCert: 'tls.cert',
  tlsKey: 'tls.key',
  upstreamCa: 'upstreamCa',
  upstreamTimeout: 'timeouts.upstream',
  upstreamIdle: 'timeouts.upstreamIdle',
  maxBodySize: 'maxBodySize',
} as const

type Flag = keyof typeof FIELDS
export type ServeFlags = PolicyFlags & Partial<Record<Flag, string | string[] | true>> & { watch?: true }

const FLAGS = Object.keys(FIELDS) as Flag[]
const spell = (flag: Flag): string => `--${flag.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`

function upstreamOf(text: string): UpstreamOptions {
  const [, url, weight] = /^(.*),weight=(\d+)$/s.exec(text) ?? []
  return url === undefined ? text : { url, weight: Number(weight) }
}

function withFlags(section: unknown, flags: ServeFlags): ProxyOptions {
  const options: Record<string, unknown> = { ...readObject(section ?? {}, ['proxy']) }
  for (const flag of FLAGS) {
    const given = flags[flag]
    if (given === undefined) continue
    // A duration without a unit stays text and is refused: 5 could mean seconds or milliseconds.
    const isNumber = (flag === 'workers' || flag === 'maxBodySize') && /^\d+$/.test(String(given))
    const value = Array.isArray(given) ? given.map(upstreamOf) : isNumber ? Number(given) : given
    const [field, inner] = FIELDS[flag].split('.')
    options[field] = inner ? { ...readObject(options[field] ?? {}, ['proxy', field]), [inner]: value } : value
  }
  if (flags.upstream) options.forwardAuth = false
  return options
}

/** Points an error at the flag that the value came from, or else at its line of the policy. */
function traced(error: unknown, policy: Policy, flags: ServeFlags, file: string | undefined): unknown {
  if (!(error instanceof FieldError)) return error
  if (error.code === 'NO_UPSTREAM') return new UsageError(error.message, error.code)
  const path = formatPath(error.path)
  const flag = FLAGS.find((each) => path.replace(/\[.*/, '') === `proxy.${FIELDS[each]}`)
  if (!flag || (flags[flag] === undefined && file !== undefined)) return locate(error, policy)
  error.message = error.message
    .replace(path, path.endsWith('weight') ? "--upstream's weight" : spell(flag))
    .replace(', or whole milliseconds', '')
  return error.code === 'BAD_CERTIFICATE' ? error : new UsageError(error.message, error.code)
}

export async function loadConfiguration(
  flags: ServeFlags,
): Promise<Configuration & { file: string | undefined }> {
  const { policy, file } = await policyFromFlags(flags)
  try {
    const settings = readSettings(withFlags(policy.proxy, flags))
    await checkInsight(settings)
    return { policy, settings, file, isCode: /\.[cm]?[jt]s$/.test(file ?? '') }
  } catch (error) {
    throw traced(error, policy, flags, file)
  }
}
