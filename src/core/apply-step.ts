import { NONE, plus } from '../base/short-list.ts'
import type { RequestContext } from './context.ts'
import type { Change, StepResult } from './feature.ts'

type Writable = { -readonly [Field in keyof RequestContext]: RequestContext[Field] }

function matchRules(context: Writable): void {
  const { policy, match } = context.pipeline
  const matches = context.usesPolicyRules ? policy.rules.match(context) : NONE
  context.matches = match ? plus(matches, match) : matches
}

function applyChange(context: Writable, change: Change): void {
  if (change.rewritten !== undefined) {
    context.rewritten = change.rewritten
    context.beforeRewrite = { target: context.target, matches: context.matches }
  }
  if (change.routeOnly) context.usesPolicyRules = false
  context.target = change.target ?? context.target
  if (change.routeOnly || 'target' in change) matchRules(context)
  if (change.matches) context.matches = change.matches
  context.locale = change.locale ?? context.locale
  context.identity = change.identity ?? context.identity
  context.skippedBy = change.skippedBy
  context.finished = change.finished === true
}

/** Applies what the step at `index` decided. Nothing else writes to a request's context. */
export function applyStep(context: RequestContext, index: number, result: StepResult): void {
  const writable: Writable = context
  const { steps } = context.pipeline
  const { name } = steps[index]
  writable.stage = name
  if (result && 'reason' in result) {
    writable.earlyResponse = result
    writable.finished = true
  } else if (result) {
    applyChange(writable, result)
  }
  const { trace } = context.extras
  if (trace && (context.finished || steps[index + 1]?.name !== name)) trace(name, context)
}
