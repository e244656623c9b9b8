import { constants } from 'node:os'
import { HeadgateError } from '../../base/errors.ts'
import { readBudget } from '../../limits/budget.ts'
import { createClaim } from '../../limits/store.ts'
import { printable } from '../../page/words.ts'
import { freshName, listChecks } from '../../stores/conformance/checks.ts'
import { asError, describe } from '../../stores/shared/errors.ts'
import { type CheckStoreFlags, upstashCost } from '../check-store.ts'
import { paint } from '../explain/print.ts'
import { printJson, warn } from '../output.ts'
import { ScratchStore } from './scratch-store.ts'
import { openTarget, type Target } from './target.ts'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
type Signal = (typeof SIGNALS)[number]

interface Result {
  readonly name: string
  readonly passed: boolean
  readonly error?: { readonly code: string; readonly message: string }
}

function failureOf(thrown: unknown, { redact }: Target): { code: string; message: string } {
  if (thrown instanceof HeadgateError) return { code: thrown.code, message: redact(thrown.message) }
  return { code: 'STORE_FAILED', message: redact(describe(asError(thrown))) }
}

/** Gives the milliseconds that a call takes. An unban has no fallback, and stores nothing. */
async function reach(target: Target): Promise<number> {
  const claims = [createClaim(readBudget({ limit: 1, window: '1m' }, [], 'reach'), 'nobody', 0, [])]
  const call = async (): Promise<unknown> =>
    target.store.decide([{ operation: 'unban', claims, now: undefined }])
  try {
    // The first call also connects and loads the script.
    await call()
    const startedAt = performance.now()
    await call()
    return Math.ceil(performance.now() - startedAt)
  } catch (thrown) {
    const { code, message } = failureOf(thrown, target)
    throw new HeadgateError(code, `No case ran, because ${target.name} cannot be used. ${message}`)
  }
}

/** All at once, so that they share round trips: a distant server then takes seconds, and bills fewer commands. */
function runCases(store: ScratchStore, target: Target): Promise<Result[]> {
  return Promise.all(
    listChecks(1, { sparesListing: true }).map(([name, check]) =>
      check(store, freshName()).then(
        () => ({ name, passed: true }),
        (thrown) => ({ name, passed: false, error: failureOf(thrown, target) }),
      ),
    ),
  )
}

/** A second signal ends the process at once. */
function firstSignal(): Promise<Signal> {
  return new Promise((resolve) => {
    const stop = (signal: Signal): void => {
      for (const each of SIGNALS) process.off(each, stop)
      warn('Interrupted. Cleaning up first; interrupt again to skip that.')
      resolve(signal)
    }
    for (const each of SIGNALS) process.on(each, stop)
  })
}

async function cleanUp(store: ScratchStore, target: Target): Promise<boolean> {
  const erase = (): Promise<void> => store.erase(target.name.startsWith('postgres'))
  try {
    // Safe to repeat, and the first try may meet a connection that has just broken.
    await erase().catch(erase)
  } catch (thrown) {
    const { message } = failureOf(thrown, target)
    warn(`Could not clean up. Delete the keys that begin with ${target.prefix} yourself. ${message}`)
    return false
  }
  warn("Deleted the check's counts, bans and documents.")
  if (target.name.startsWith('memcached:'))
    warn('Memcached keeps a few small index items until it evicts them.')
  return true
}

function formatResults(results: readonly Result[]): string[] {
  return results.flatMap(({ name, error }, at) => {
    if (!error) return `${paint('green', '✓')} ${name}`
    // An outage fails every case with one error.
    const isRepeat = error.message === results[at - 1]?.error?.message
    const lines = isRepeat ? [] : `${error.message} [${error.code}]`.split('\n')
    return [paint('red', `✗ ${name}`), ...lines.map((line) => `    ${printable(line)}`)]
  })
}

async function check(target: Target, store: ScratchStore, flags: CheckStoreFlags): Promise<void> {
  const roundTripMs = await reach(target)
  const interrupted = firstSignal()
  warn(`Checking ${target.name} under the prefix ${target.prefix}. A call takes ${roundTripMs} ms.`)
  if (target.isUpstash) warn(upstashCost())
  const results = await Promise.race([runCases(store, target), interrupted])
  // Before any result is printed, since the process ends when a reader such as `head` has had enough.
  const cleanedUp = await cleanUp(store, target)
  if (typeof results === 'string') process.exit(128 + constants.signals[results])

  const failed = results.filter(({ passed }) => !passed).length
  const passed = results.length - failed
  if (failed > 0 || !cleanedUp) process.exitCode = 1
  const { name, prefix } = target
  if (flags.json) return printJson({ store: name, prefix, roundTripMs, passed, failed, cleanedUp, results })
  const summary = paint(failed > 0 ? 'red' : 'green', `${passed} passed, ${failed} failed`)
  console.log([...formatResults(results), '', summary].join('\n'))
}

export async function runCheck(args: readonly string[], flags: CheckStoreFlags): Promise<void> {
  let lastFault: Error | undefined
  const target = openTarget(args, flags, (event) => {
    if (event.type === 'store-down') lastFault = event.error
  })
  // A store leaves the process free to end while it is idle, which a command must not take for being done.
  const keepAlive = setInterval(() => {}, 60_000)
  try {
    await check(target, new ScratchStore(target.store, () => lastFault), flags)
  } finally {
    // A store that could not be opened fails again here, with the error that has just been reported.
    await Promise.allSettled([target.store.close?.()])
    clearInterval(keepAlive)
  }
}
