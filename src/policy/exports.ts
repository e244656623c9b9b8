export { definePolicy, type PathParams, type PolicyBuilder, policyBuilder } from './builder.ts'
export type { JwtOptions } from './jwt-options.ts'
export type { JwtUser } from './jwt-verify.ts'
export * as respond from './respond.ts'
