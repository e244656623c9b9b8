import type { Description } from '../description.ts'
import { when } from './index.ts'

export const description: Description = {
  feature: when,
  schema: {},
  explain: {
    rule: (rule) => [rule.when && 'when its function holds'],
    answer: ({ reason, rule }, { stage, state }) =>
      reason === 'rule-failed' &&
      stage === when.name &&
      state.whenAnswers !== undefined && [`the when function of rule "${rule?.name}" failed`],
  },
  replay: {
    rule: (rule, part) => [
      rule.when && { part, needs: 'the whole request', instead: 'its when function gets what the log has' },
    ],
  },
}
