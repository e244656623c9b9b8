export { createAuth } from './create-auth.ts'
export type { AuthSession, AuthSettings, NextAuth } from './types.ts'
