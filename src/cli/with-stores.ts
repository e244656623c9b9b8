import { FieldError } from '../base/errors.ts'
import type { Engine } from '../core/engine.ts'
import { createEngine } from '../gate/engine.ts'
import type { Policy } from '../policy/types.ts'
import { UsageError } from './wrong-call.ts'

/** A command that works on the stores needs none of the other secrets that a policy names. */
export const NO_SECRETS: Policy = { jwt: undefined, identify: undefined, proxy: undefined }

const ARGUMENTS = ['client', 'key', 'limit', 'period']

/** Of these fields, some are flags on the command line. */
export const inFlagWords = (message: string): string => message.replace(/^(?=(?:limit|period) )/, '--')

/** Opens a policy's stores for the length of `work`. An argument that the gate refuses is a wrong call. */
export async function withStores<T>(policy: Policy, work: (engine: Engine) => Promise<T>): Promise<T> {
  const engine = createEngine({ ...policy, onWarning: () => {} })
  // A store leaves the process free to end while it is idle, which a command must not take for being done.
  const keepAlive = setInterval(() => {}, 60_000)
  try {
    return await work(engine)
  } catch (error) {
    const isArgument = error instanceof FieldError && ARGUMENTS.includes(String(error.path[0]))
    throw isArgument ? new UsageError(inFlagWords(error.message), error.code) : error
  } finally {
    await engine.close()
    clearInterval(keepAlive)
  }
}
