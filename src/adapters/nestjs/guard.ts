import type { CanActivate, ExecutionContext } from '@nestjs/common'
import { GuardsConsumer } from '@nestjs/core/guards/guards-consumer.js'
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js'
import { wrongSetup } from '../common/wrong-setup.ts'
import { CHECKS, inject } from './injection.ts'

/** Runs the app's own guards. */
export type AppGuards = () => Promise<boolean>

export interface Checks {
  around(context: ExecutionContext, guards: AppGuards): Promise<boolean>
}

/** Registered, since Nest's class may be wrapped by another copy of this module. */
const OWN_CHECKS: unique symbol = Symbol.for('headgate.nest-checks')
const WRAPPED: unique symbol = Symbol.for('headgate.nest-wrapped')

type Marked = CanActivate & { [OWN_CHECKS]?: Checks }

/**
 * Nest has no place for a guard that comes after a method's own, and calls no guard once one has refused. A failed
 * sign-in must still be counted and refused, so the function that runs a handler's guards is wrapped. A list of guards
 * that lacks ours goes to Nest's function as it is.
 */
function wrapGuardRunner(): void {
  const { prototype } = GuardsConsumer
  const { tryActivate } = prototype
  if (WRAPPED in prototype) return
  Object.defineProperty(prototype, WRAPPED, { value: true })
  prototype.tryActivate = function (guards: Marked[], args, instance, callback, type) {
    const checks = guards?.find((guard) => guard[OWN_CHECKS])?.[OWN_CHECKS]
    if (!checks) return tryActivate.call(this, guards, args, instance, callback, type)
    const others = guards.filter((guard) => !guard[OWN_CHECKS])
    const context = new ExecutionContextHost(args, instance.constructor as never, callback)
    context.setType(type as string)
    return checks.around(context, () => tryActivate.call(this, others, args, instance, callback, type))
  }
}

/** Checks a request around the app's own guards, wherever it stands among them. The module makes it global. */
export class HeadgateGuard implements CanActivate {
  constructor(checks?: unknown) {
    if (!checks) return
    Object.assign(this, { [OWN_CHECKS]: checks })
    wrapGuardRunner()
  }

  /** @internal A unit test builds a controller without the module, but starts no app. */
  onModuleInit(): void {
    if (OWN_CHECKS in this) return
    const fix =
      'Add HeadgateModule.forRoot(policy) to the imports of your root module. It registers the guard itself.'
    throw wrongSetup('@Limit and HeadgateGuard get their gate from the module.', fix)
  }

  /** Nest never reaches this while the wrapper is in place. */
  canActivate(): boolean {
    this.onModuleInit()
    const fix =
      'Do not call it yourself, and check with "npm ls @nestjs/core" that there is one copy, of version 11 or 12.'
    throw wrongSetup('HeadgateGuard cannot run after the other guards.', fix)
  }
}

inject(HeadgateGuard, [CHECKS])
