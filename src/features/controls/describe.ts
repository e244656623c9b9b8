import type { Description } from '../description.ts'
import { overrides } from './index.ts'

export const description: Description = {
  feature: overrides,
  schema: {},
  explain: {
    charge: ({ limit, override }) => [override && `${limit.name} has an override for ${override.key}`],
    answer: ({ control }, { address }) =>
      control?.kind === 'range' && [`${address} is in the banned range ${control.key}`],
  },
  replay: 'nothing',
}
