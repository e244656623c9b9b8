import { existsSync } from 'node:fs'
import { FieldError, HeadgateError } from '../base/errors.ts'
import type { Engine } from '../core/engine.ts'
import type { OutageObserver } from '../core/store-pool.ts'
import type { NamedLimit } from '../core/types.ts'
import { createEngine } from '../gate/engine.ts'
import type { Policy } from '../policy/types.ts'
import { describe } from '../stores/shared/errors.ts'
import { printNotes } from './table.ts'
import { inFlagWords, isArgument, UsageError } from './wrong-call.ts'

/** A command that works on the stores needs none of the other secrets that a policy names. */
export const NO_SECRETS: Policy = { jwt: undefined, identify: undefined, proxy: undefined }

export const ASK_SERVER = 'ask the running server with --admin URL'

/** SQLite would create a file that is missing, and a command would work on a store that no server uses. */
export function missingFile(policy: Policy, limit?: NamedLimit): HeadgateError | undefined {
  const options = limit?.field.reduce<unknown>((parent, step) => Object(parent)[step], policy)
  const url = Object(options).store ?? policy.store
  const file = typeof url === 'string' && /^sqlite:(?:\/\/)?([^?]+)/.exec(url)?.[1]
  if (!file || existsSync(file)) return undefined
  const fix = "Run this in the server's folder, or name the file with --store."
  return new HeadgateError('STORE_FAILED', `The SQLite file ${file} does not exist. ${fix}`)
}

/** Opens a policy's stores for the length of `work`. An argument that the gate refuses is a wrong call. */
export async function withStores<T>(policy: Policy, work: (engine: Engine) => Promise<T>): Promise<T> {
  // Where an answer or an error says only that a store did not answer, these say why.
  const faults = new Map<string, string>()
  const outageObserver: OutageObserver = (event) => {
    if (event.type === 'store-down')
      faults.set(event.store, `${event.store} failed: ${describe(event.error)}`)
    engine.reporter.emit(event)
  }
  outageObserver.forget = () => {}
  // The store's own line says how requests are decided, and a command decides none.
  outageObserver.print = () => {}
  const engine = createEngine({ ...policy, onWarning: () => {} }, { isBrief: true, outageObserver })
  // A store leaves the process free to end while it is idle, which a command must not take for being done.
  const keepAlive = setInterval(() => {}, 60_000)
  try {
    return await work(engine)
  } catch (error) {
    for (const store of faults.keys()) if (String(error).includes(store)) faults.delete(store)
    throw error instanceof FieldError && isArgument(error.path[0])
      ? new UsageError(inFlagWords(error.message), error.code)
      : error
  } finally {
    printNotes([...faults.values()])
    await engine.close()
    clearInterval(keepAlive)
  }
}
