import { createExplainer, type Explainer } from '../../explain/explain.ts'
import type { Simulation } from '../../explain/simulation.ts'
import type { Question } from '../../explain/types.ts'
import { findPolicyFile, readPolicyFile } from '../../policy/file/load.ts'
import { warn } from '../output.ts'
import { UsageError } from '../wrong-call.ts'

/** Loads the policy without its stores. Unless it `identifies`, it needs no secret and calls no URL. */
export async function openPolicy(
  given: string | undefined,
  identifies: boolean,
): Promise<Explainer & { file: string }> {
  const file = given ?? findPolicyFile()
  if (file === undefined)
    throw new UsageError('There is no headgate.yaml here. Name a policy with --policy FILE.')
  return { ...createExplainer(await readPolicyFile(file, { offline: true, identifies })), file }
}

/** Gives their number. Where a question names the user, it stands in for an `identify` that the app adds. */
export function printWarnings({ engine }: Simulation, questions: readonly Question[]): number {
  const namesUser = questions.some(({ user }) => user && user !== 'identify')
  const shown = engine.policy.warnings.filter(({ code }) => !(namesUser && code === 'NO_IDENTIFY'))
  for (const { message, code } of shown) warn(`${message} [${code}]`)
  return shown.length
}

/** `instead` says how to take them into account. */
export function noteFleet({ engine }: Simulation, instead: string): void {
  if (engine.policy.source.fleet)
    console.error(
      `No store is opened, so the fleet's live overrides, bans and maintenance switch are not applied. ${instead}`,
    )
}
