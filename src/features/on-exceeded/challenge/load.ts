import type { Awaitable } from '../../../base/awaitable.ts'
import type { CompiledPolicy } from '../../../core/types.ts'
import type { Challenger } from './challenger.ts'
import type { ChallengeSettings } from './options.ts'

const challengers = /* @__PURE__ */ new WeakMap<ChallengeSettings, Challenger>()

/** The page and the cryptography load on first use. From then on this is synchronous. */
export function withChallenger<T>(
  { policy }: { readonly policy: CompiledPolicy },
  use: (challenger: Challenger) => Awaitable<T>,
): Awaitable<T> {
  const settings = policy.challenge as ChallengeSettings
  const known = challengers.get(settings)
  if (known) return use(known)
  return import('./challenger.ts').then(({ Challenger }) => {
    const challenger = challengers.get(settings) ?? new Challenger(settings)
    challengers.set(settings, challenger)
    return use(challenger)
  })
}
