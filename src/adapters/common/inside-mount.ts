import { HeadgateError } from '../../base/errors.ts'

/** A router puts the path that it cut off back on afterwards, so a mounted gate leaves that part out of a rewrite. */
export function insideMount(rewritten: string, base: string): string {
  const rest = rewritten.slice(base.length)
  if (!rewritten.startsWith(base) || !/^(?:[/?]|$)/.test(rest)) {
    const fix = 'Mount the gate at the root, with app.use(headgate(policy)).'
    throw new HeadgateError('REWRITE_OUTSIDE_MOUNT', `A rule rewrites to a path outside ${base}. ${fix}`)
  }
  return rest.startsWith('/') ? rest : `/${rest}`
}
