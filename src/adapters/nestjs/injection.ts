import { Inject, type InjectionToken, Optional, type Type } from '@nestjs/common'

/** The token of the app's `Checks`. */
export const CHECKS = 'HEADGATE_CHECKS'

/** Does what parameter decorators would. Each is optional, so that the constructor can report its absence with the fix. */
export function inject(target: Type, tokens: readonly InjectionToken[]): void {
  for (const [index, token] of tokens.entries()) {
    Inject(token)(target, undefined, index)
    Optional()(target, undefined, index)
  }
}
