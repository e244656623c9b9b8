import type { CompiledPolicy } from '../../core/types.ts'

/** A path as the policy spells it, for a request whose sender would not follow a redirect to the other spelling. */
export function withSlashOf({ trailingSlash }: CompiledPolicy, path: string): string {
  if (trailingSlash === 'always') return path.endsWith('/') ? path : `${path}/`
  return trailingSlash === 'never' && path.length > 1 ? path.replace(/\/$/, '') : path
}
