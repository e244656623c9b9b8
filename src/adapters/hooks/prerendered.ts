import type { Engine } from '../../core/engine.ts'
import { PathIndex } from '../../core/matching/path-index.ts'
import type { CompiledRule } from '../../core/types.ts'
import { asks, requiresUser } from '../../features/access/requirement.ts'
import { readPath } from '../../request/path.ts'
import { isDecodable } from '../../request/target.ts'

const keepsOut = (rule: CompiledRule): boolean =>
  requiresUser(rule) || asks(rule, 'function') || rule.allow !== undefined

/** Goes by paths alone, since a build has no client to test a rule's conditions on. */
function rulesFor({ policy }: Engine, path: string): CompiledRule[] {
  const index = new PathIndex<CompiledRule>()
  for (const rule of policy.rules.all) for (const pattern of rule.patterns) index.add(pattern, rule)
  const pathless = policy.rules.all.filter((rule) => rule.patterns.length + rule.conditions.length === 0)
  return [...pathless, ...index.match(readPath(path, policy.mount)).map(({ value }) => value)]
}

/** A prerendered page is a public file, whatever the policy says of its path. */
export function warnIfGuarded(engine: Engine, { pathname }: URL): void {
  if (!isDecodable(pathname)) return
  const rules = rulesFor(engine, pathname)
  const isOpened = rules.some((rule) => rule.skip || asks(rule, 'public', 'guest'))
  if (!rules.some(keepsOut) && (isOpened || !engine.policy.protectAll)) return
  engine.reporter.warn(
    'GUARD_PRERENDERED',
    `The policy guards ${pathname}, but the page is prerendered and so is served to everyone. Render it on demand.`,
    pathname,
  )
}
