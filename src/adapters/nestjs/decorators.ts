import { UseFilters, UseGuards, UseInterceptors } from '@nestjs/common'
import type { LimitReference, User } from '../../policy/types.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { CallEndInterceptor } from './call-end.ts'
import { HeadgateGuard } from './guard.ts'
import { type Declared, declare } from './metadata.ts'
import { RefusedMessageFilter } from './refused-call.ts'

type Decorator = ClassDecorator & MethodDecorator

/** A decorator without its parentheses is given the class, or the prototype and the method's name. */
function refuseUncalled(usage: string, [first, , descriptor]: readonly unknown[]): void {
  if (typeof first === 'function' || typeof (descriptor as PropertyDescriptor)?.value === 'function')
    throw wrongSetup('A decorator was used without being called.', `Write ${usage}.`)
}

function decoratorFor(declared: Omit<Declared, 'method'>): Decorator {
  return ((target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    const holder = key === undefined ? target : descriptor?.value
    if (typeof holder !== 'function')
      throw wrongSetup(`${String(key)} is no method.`, 'Put @Limit and @SkipLimits on a class or a method.')
    declare(holder, { ...declared, method: key?.toString() })
    if (declared.limits.length === 0) return
    // Nest 11 gives gateways no global guards, and without the module this guard stops start-up.
    for (const apply of [
      UseGuards(HeadgateGuard),
      UseInterceptors(CallEndInterceptor),
      UseFilters(RefusedMessageFilter),
    ])
      apply(target, key as string, descriptor as PropertyDescriptor)
  }) as Decorator
}

/**
 * Adds limits to a controller, resolver or gateway, or to one of its methods: names from the policy, or limits written here.
 *
 * @example
 * \@Limit('login', { limit: 100, window: '1h' })
 */
export function Limit<AppUser extends User = User>(...limits: LimitReference<AppUser>[]): Decorator {
  refuseUncalled("@Limit('NAME')", limits)
  const given: unknown[] = limits.flat()
  if (given.length === 0 || given.some((limit) => limit === undefined || limit === null))
    throw wrongSetup('@Limit names no limit.', "Write @Limit('NAME') or @Limit({ limit: 5, window: '1m' }).")
  return decoratorFor({ limits: given as LimitReference[], skips: [], skipsAll: false })
}

/** Lifts the named limits, or with no name all that the policy and the class would apply. Bans and other rules stay. */
export function SkipLimits(...names: string[]): Decorator {
  refuseUncalled('@SkipLimits()', names)
  if (names.some((name) => typeof name !== 'string'))
    throw wrongSetup('@SkipLimits takes the names of limits.', "Write @SkipLimits() or @SkipLimits('NAME').")
  return decoratorFor({ limits: [], skips: names, skipsAll: names.length === 0 })
}
