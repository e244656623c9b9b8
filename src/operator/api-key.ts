import { RequestContext, RequestState } from '../core/context.ts'
import type { Engine } from '../core/engine.ts'
import { compilePipeline } from '../core/pipeline.ts'
import { withTimeout } from '../core/timeout.ts'
import type { CompiledPolicy, User } from '../core/types.ts'
import { isUser } from '../features/access/user.ts'
import { fieldKey, type KeyPart } from '../features/rate-limit/key-parts.ts'
import { WebRequestView } from '../request/view.ts'
import type { Client } from './client.ts'

/** The headers that may carry an API key to the policy's `identify`. */
function keyHeaders({ identifyUrl, limits }: CompiledPolicy): string[] {
  if (identifyUrl) return [...identifyUrl.headers]
  const parts = [...limits.byName.values()].flatMap(({ by }) => by)
  return ['authorization', 'x-api-key', ...parts.flatMap((part) => (part.kind === 'header' ? part.name : []))]
}

/** The user that `identify` gives for the text as an API key, if any. It rejects where `identify` does. */
export async function ownerOf(
  { policy, reporter }: Engine,
  { text, isBare }: Client,
): Promise<User | undefined> {
  const key = text.replace(/^Bearer /i, '')
  if (!policy.identify || !isBare || !/^[!-~]+$/.test(key)) return undefined
  const headers = keyHeaders(policy).map((name) => [name, name === 'authorization' ? `Bearer ${key}` : key])
  const request = new Request('https://localhost/', { headers: Object.fromEntries(headers) })
  const view = new WebRequestView(request, undefined)
  const context = new RequestContext(view, compilePipeline(policy), reporter, new RequestState())
  const user = await withTimeout(policy.identify(context), policy.identifyTimeout, [], 'identify')
  // An `identify` that takes any text for an id has found nobody, and its answer would repeat the text.
  return isUser(user) && !String(user.id).includes(key) ? user : undefined
}

/** The text that names a user under one part of a limit's key. */
export function nameOf(user: User, part: KeyPart): string | undefined {
  if (part.kind === 'user') return `user:${user.id}`
  const value = part.kind === 'field' ? part.read(user) : undefined
  return ['string', 'number', 'bigint'].includes(typeof value) && value !== ''
    ? fieldKey(String(value))
    : undefined
}
