import type { Policy } from '../policy/types.ts'
import { Recorder } from './recorder.ts'
import { type Sending, Simulation } from './simulation.ts'
import type { Explanation, Question } from './types.ts'
import { reportResponse } from './usage.ts'

export interface Explainer {
  readonly simulation: Simulation
  /** Explains the last of `times` such requests, sent at one moment with nothing counted before. One call at a time. */
  explain(
    question: Question,
    times?: number,
    setting?: Omit<Sending, 'times'> & { time?: number },
  ): Promise<Explanation>
}

/** Explains a policy that is not running. It opens none of the policy's stores. */
export function createExplainer(policy: Policy): Explainer {
  const simulation = new Simulation(policy)
  return {
    simulation,
    async explain(question, times, { time, ...sending } = {}) {
      simulation.restart(time)
      const recorder = new Recorder(question)
      const exchange = await simulation.send(question, { ...sending, times }, recorder.trace)
      const response = await reportResponse(exchange)
      return { ...recorder.explanationOf(exchange.context), ...(response && { response }) }
    },
  }
}
