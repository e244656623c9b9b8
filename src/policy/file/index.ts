import { HeadgateError } from '../../base/errors.ts'
import { UNAWAITED } from '../../core/policy/source.ts'
import type { User } from '../../core/types.ts'
import type { Policy } from '../readable-types.ts'
import type { Policy as PolicyInput } from '../types.ts'
import { findPolicyFile, readPolicyFile } from './load.ts'

async function read(file: string | undefined): Promise<PolicyInput> {
  if (file !== undefined) return readPolicyFile(file)
  throw new HeadgateError(
    'UNREADABLE_FILE',
    `There is no headgate.yaml, .json or .config.ts in ${process.cwd()}.`,
  )
}

/**
 * Reads a policy from YAML, JSON or a module; by default from `headgate.yaml` or its like in the working
 * directory. `createGate` checks it, and then names the file and line of a mistake. A file may hold any
 * form of a field, so give the result the type `PolicyInput` before reading `identify` or a limit's sizes.
 */
export function loadPolicy<AppUser extends User = User>(
  file: string | undefined = findPolicyFile(),
): Promise<Policy<AppUser>> {
  return Object.assign(read(file), { [UNAWAITED]: true }) as unknown as Promise<Policy<AppUser>>
}
