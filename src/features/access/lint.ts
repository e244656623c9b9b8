import type { WarnOfField } from '../../core/feature.ts'
import type { Scope } from '../../core/policy/coverage.ts'
import { cite, coverageOf } from '../../core/policy/coverage.ts'
import { contradiction } from '../../core/policy/rule.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { asks, requiresUser } from './requirement.ts'

function checkUserSource({ rules, identify, protectAll }: CompiledPolicy, warn: WarnOfField): void {
  // Handlers may bring users of their own, so only the limits that rules name count.
  const limit = rules.all
    .flatMap((each) => each.limits)
    .find(({ by }) => by.some(({ kind }) => kind === 'user'))
  const rule = rules.all.find(requiresUser)
  const asking = protectAll
    ? ['protect']
    : rule
      ? [...rule.field, 'require']
      : limit && [...limit.field, 'by']
  if (asking && !identify)
    warn('NO_IDENTIFY', asking, 'needs a user, but everyone is a guest. Set identify or jwt.')
}

export function lintAccess(policy: CompiledPolicy, warn: WarnOfField, scopes: readonly Scope[]): void {
  checkUserSource(policy, warn)
  const forUsers = coverageOf(scopes, requiresUser)
  const forGuests = coverageOf(scopes, (rule) => asks(rule, 'guest'))
  const narrow = 'Narrow the wider rule; to guard all but some paths, use protect: all.'
  for (const scope of scopes) {
    const { rule, samples } = scope
    const field = [...rule.field, 'require']
    const [opposite] = asks(rule, 'guest')
      ? forUsers(samples, scope)
      : requiresUser(rule)
        ? forGuests(samples, scope)
        : []
    if (opposite) {
      const problem = `and ${cite(opposite)} ask for both a guest and a user, so nobody can open ${scope.pattern.source}.`
      contradiction(field, `${problem} ${narrow}`)
    }

    if (!asks(rule, 'public')) continue
    const guards = [...forUsers(samples, scope), ...forGuests(samples, scope)]
    const twin = guards.find(({ key }) => key === scope.key)
    if (twin) contradiction(field, `is public, but ${cite(twin)} guards the same requests. Keep one of them.`)
    if (guards.length > 0) {
      const problem = `is public, but ${cite(guards[0])} still guards it, as no rule hides another. ${narrow}`
      warn('STILL_GUARDED', field, problem)
    }
  }
}
