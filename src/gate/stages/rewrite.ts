import { CANONICAL } from '../../policy/path-index.ts'
import { readTarget } from '../../request/target.ts'
import { paramsOfMatch } from '../context.ts'
import { linkTo, ownQuery } from '../links.ts'
import type { Stage } from '../passage.ts'

/** Aims the passage at the rewrite's target, which the guarding stages then check as they did the request. */
export const rewrite: Stage = {
  name: 'rewrite',
  isUsed: (_, rules) => rules.some((rule) => rule.rewrite),
  run(passage) {
    const match = passage.matches.findLast(({ rule, certainty }) => rule.rewrite && certainty >= CANONICAL)
    passage.finished = true
    if (!match?.rule.rewrite || !passage.target) return
    const options = { params: paramsOfMatch(match), query: ownQuery(passage), locale: passage.path?.locale }
    const rewritten = linkTo(passage, match.rule.rewrite, options).replace(/#.*/s, '')
    const target = readTarget(rewritten)
    if (typeof target === 'string')
      return passage.refuse({ reason: 'path-too-long', status: 414, rule: match.rule })
    passage.finished = false
    passage.rewritten = rewritten
    passage.beforeRewrite = { target: passage.target, matches: passage.matches }
    passage.aim(target)
  },
}
