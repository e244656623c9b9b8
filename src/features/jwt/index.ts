import { FieldError } from '../../base/errors.ts'
import type { Feature } from '../../core/feature.ts'
import type { JwtOptions } from './options.ts'
import { readJwt } from './options.ts'

declare module '../../core/types.ts' {
  interface Policy {
    /** Finds the user in a signed token, in place of `identify`. */
    jwt?: JwtOptions
  }
}

export const jwt: Feature = {
  name: 'jwt',
  policyFields: ['jwt'],
  readPolicy(source, policy) {
    if (source.jwt === undefined) return {}
    if (source.identify)
      throw new FieldError('INVALID_OPTION', ['jwt'], 'cannot stand beside identify. Keep one of them.')
    return { identify: readJwt(source.jwt, ['jwt'], policy) }
  },
}
