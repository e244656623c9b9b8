import { HeadgateError } from '../../limits/errors.ts'
import type { Policy, User } from '../types.ts'
import { findPolicyFile, readPolicyFile } from './load.ts'

/**
 * Reads a policy from YAML, JSON or a module; by default from `headgate.yaml` or its like in the working
 * directory. `createGate` checks it, and then names the file and line of a mistake.
 */
export async function loadPolicy<AppUser extends User = User>(
  file: string | undefined = findPolicyFile(),
): Promise<Policy<AppUser>> {
  if (file !== undefined) return (await readPolicyFile(file)) as unknown as Policy<AppUser>
  throw new HeadgateError(
    'UNREADABLE_FILE',
    `There is no headgate.yaml, .json or .config.ts in ${process.cwd()}.`,
  )
}
