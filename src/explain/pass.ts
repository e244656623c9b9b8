import { FieldError } from '../base/errors.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { withChallenger } from '../features/on-exceeded/challenge/load.ts'
import { NONCE_BYTES, PASS_COOKIE } from '../features/on-exceeded/challenge/protocol.ts'
import { findSender } from '../request/trust.ts'
import { viewOf } from './question.ts'
import type { Question } from './types.ts'

const ID = '00'.repeat(NONCE_BYTES)

/** The question of a visitor who has solved a challenge. It is always the same pass, so its budget runs down. */
export async function withPass(question: Question, policy: CompiledPolicy, now: number): Promise<Question> {
  if (!policy.challenge) throw new FieldError('INVALID_OPTION', ['pass'], 'needs a policy with challenge.')
  const view = viewOf(question)
  const visitor = { address: undefined, trustedPeer: false, trustMismatch: undefined, now }
  findSender(policy.trust, view, visitor)
  const pass = await withChallenger({ policy }, ({ passes }) => passes.write(ID, visitor))
  const cookie = [`${PASS_COOKIE}=${pass}`, view.header('cookie') ?? []].flat().join('; ')
  return { ...question, headers: { ...question.headers, cookie } }
}
