import { createExplainer, type Explainer } from '../../explain/explain.ts'
import { findPolicyFile, readPolicyFile } from '../../policy/file/load.ts'
import { printable, UsageError } from '../usage.ts'

/** Loads the policy and prints its warnings. `offline` leaves out its stores and secrets. */
export async function openPolicy(
  given: string | undefined,
  offline: boolean,
): Promise<{ explainer: Explainer; file: string }> {
  const file = given ?? findPolicyFile()
  if (file === undefined)
    throw new UsageError('There is no headgate.yaml here. Name a policy with --policy FILE.')
  const explainer = createExplainer(await readPolicyFile(file, { offline }))
  for (const { message, code } of explainer.warnings)
    console.error(`warning: ${printable(message)} [${code}]`)
  return { explainer, file }
}
