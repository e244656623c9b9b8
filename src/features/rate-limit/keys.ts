import { NONE, plus } from '../../base/short-list.ts'
import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import { routeOf } from '../../core/matching/pattern.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { paramsOfMatch } from '../../core/rule-context.ts'
import type { NamedLimit } from '../../core/types.ts'
import { storedKey } from '../../limits/key.ts'
import { cookieOf } from '../../request/cookies.ts'
import { missingHeaderFix } from '../../request/trust-mismatch.ts'
import { botKeyOf } from '../bots/key.ts'
import { concealed, fieldKey, type KeyPart, NO_ADDRESS, networkOf } from './key-parts.ts'
import { noteKey, noteMissingKey } from './key-warnings.ts'

declare module '../../core/dry-run.ts' {
  interface DryRun {
    /** A part of a key that the request lacks, where the question names the client by that key. */
    standIn(part: KeyPart, limit: NamedLimit): string | undefined
  }
}

/** Each kind has a prefix, so that no value that a client chooses can stand for another's address. */
export function partOf(
  context: RequestContext,
  match: Match,
  part: KeyPart,
  computed: unknown,
): string | undefined {
  switch (part.kind) {
    case 'ip':
      return context.client
    case 'global':
      return 'global'
    case 'user':
      return context.user ? `user:${context.user.id}` : undefined
    case 'field': {
      const value = part.read(context.user)
      const isKey =
        (typeof value === 'string' && value !== '') || typeof value === 'bigint' || Number.isFinite(value)
      return isKey ? fieldKey(String(value)) : undefined
    }
    case 'network':
      return context.address && networkOf(context.address)
    case 'bot':
      return botKeyOf(context)
    case 'country':
      return context.country && `country:${context.country}`
    case 'query': {
      // Servers differ on which of two values counts, so a client could show the gate one and the app another.
      const values = new URLSearchParams(context.query).getAll(part.name)
      return values.length === 1 ? concealed('query', values[0]) : undefined
    }
    case 'route': {
      const segments = match.segments ?? context.path?.segments
      return segments && `route:${routeOf(match.pattern, segments)}`
    }
    case 'header':
      return concealed('header', context.view.header(part.name))
    case 'cookie':
      return concealed('cookie', cookieOf(context.view, part.name))
    case 'param': {
      const params = [match, ...context.matches].map(paramsOfMatch).concat(context.view.params ?? [])
      const value = params.find((each) => Object.hasOwn(each, part.name))?.[part.name]
      return value ? `param:${value}` : undefined
    }
    case 'function':
      return concealed('key', String(computed ?? ''))
  }
}

function warnOfNoAddress({ reporter, policy, trustedPeer }: RequestContext): void {
  const fix =
    policy.trust && trustedPeer
      ? `trustProxy expects it in the ${policy.trust.header} header, which holds none. ${missingHeaderFix(policy.trust)}`
      : 'Pass the socket address, as in gate.check(request, { address }), or set trustProxy to your platform.'
  reporter.warn(
    'NO_CLIENT_ADDRESS',
    `A request has no client address, so all such requests share one budget. ${fix}`,
  )
}

function addressKey(context: RequestContext): string {
  if (context.client !== undefined) return context.client
  warnOfNoAddress(context)
  context.charges.noteMissingAddress()
  return NO_ADDRESS
}

/** The key that a request is counted under, or nothing where it lacks one and the limit has no other. */
export function keyOf(
  context: RequestContext,
  { limit, match }: Charge,
  computed: readonly unknown[] | undefined,
): string | undefined {
  const { by } = limit
  if (by.length === 1 && by[0].kind === 'ip' && context.client !== undefined) return storedKey(context.client)
  const { dryRun } = context.extras
  let parts: readonly string[] = NONE
  for (let index = 0; index < by.length; index++) {
    let part = partOf(context, match, by[index], computed?.[index])
    if (dryRun) part ??= dryRun.standIn(by[index], limit)
    else if (part === undefined) noteMissingKey(context, limit, index)
    else noteKey(context, limit, index, computed?.[index])
    if (part === undefined && limit.onMissingKey !== 'ip') {
      if (by[index].kind === 'ip') warnOfNoAddress(context)
      return undefined
    }
    parts = plus(parts, part ?? addressKey(context))
  }
  return storedKey(parts.length === 1 ? parts[0] : JSON.stringify(parts))
}
