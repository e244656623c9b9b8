// What every change shares: who made it, its write to the ledger, its audit entry and its event.
import { FieldError, HeadgateError, wrongValue } from '../../base/errors.ts'
import type { Engine } from '../../core/engine.ts'
import type { GateEventBody } from '../../core/events.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { type AuditEntry, present, unpackEntry } from './audit-entry.ts'
import { type Attribution, type Control, MAX_CONTROLS } from './control.ts'
import { ledgerOf } from './controls.ts'
import type { Draft } from './ledger/draft.ts'
import type { Ledger } from './ledger/ledger.ts'

export const ATTRIBUTION_FIELDS = ['reason', 'actor']
export const MAX_REASON = 300
export const MAX_ACTOR = 100
export const FLEET_FIX = 'On a shared store that needs fleet: true in the policy of every server.'

/** An audit entry that has yet to get its time. */
export type Change = Omit<AuditEntry, 'time'>

export function readNote(value: unknown, name: string, most: number): string | undefined {
  if (value === undefined || value === '') return undefined
  if (typeof value !== 'string') wrongValue([name], value, 'text')
  if (value.length <= most) return value
  throw new FieldError('INVALID_OPTION', [name], `has ${value.length} characters; the limit is ${most}.`)
}

export function readAttribution({ reason, actor }: Attribution): Attribution {
  return present({
    reason: readNote(reason, 'reason', MAX_REASON),
    actor: readNote(actor, 'actor', MAX_ACTOR),
  })
}

/** `what` completes "Only this process would know of". */
export function requireControls({ usesControls }: CompiledPolicy, what: string): void {
  if (!usesControls)
    throw new HeadgateError('FLEET_REQUIRED', `The other servers would not know of ${what}. ${FLEET_FIX}`)
}

/** A shared store of a third party's may have nowhere to keep controls or an audit log. */
export const hasLedger = ({ store }: CompiledPolicy): boolean =>
  !store.shared || store.documents !== undefined

export async function openLedger({ policy, reporter }: Engine): Promise<Ledger> {
  const ledger = await ledgerOf(policy.controls)
  ledger.warn = (code, message) => reporter.warn(code, message, message)
  return ledger
}

/** Takes in every change made so far. It rejects while the store does not answer. */
export async function refreshControls(engine: Engine): Promise<void> {
  if (engine.policy.fleet) await (await openLedger(engine)).refresh()
}

export function eventOf(entry: AuditEntry): GateEventBody {
  const { time: _, action, ...facts } = unpackEntry(entry)
  return { type: action, ...(action === 'ban' && { limit: undefined }), ...facts } as GateEventBody
}

export function setWithinBound(draft: Draft, control: Control): void {
  if (draft.set(control)) return
  const what = control.kind === 'range' ? 'range bans' : 'overrides'
  const most = MAX_CONTROLS.toLocaleString('en')
  throw new HeadgateError(
    'TOO_MANY_CONTROLS',
    `There are ${most} ${what}, which is the limit. Remove some first.`,
  )
}

/** Writes the controls that `make` sets, with an audit entry for each change that it returns. Gives those entries. */
export async function write(
  engine: Engine,
  make: (draft: Draft, now: number) => readonly Change[],
): Promise<AuditEntry[]> {
  const { controls, clock, store } = engine.policy
  const ledger = await openLedger(engine)
  // A command has no listeners, so a server emits its events.
  const isUntold = store.shared && !engine.reporter.isHeard
  const entries = await ledger.commit((draft) => {
    const time = controls.now(clock)
    const made = make(draft, time).map((change) => ({ time, ...change }))
    for (const entry of made) draft.audit(entry, isUntold)
    return made
  })
  // The change is made. A snapshot that fails is tried again after the next.
  await ledger.tidy(controls.now(clock)).catch(() => {})
  return entries
}

export function emitAll({ reporter }: Engine, changes: readonly Change[]): void {
  for (const change of changes) reporter.emit(eventOf({ time: 0, ...change }))
}

/** `write`, and then the events. */
export async function commit(engine: Engine, make: Parameters<typeof write>[1]): Promise<AuditEntry[]> {
  const entries = await write(engine, make)
  emitAll(engine, entries)
  return entries
}

/** For changes that have been made to the counts or bans, and that stand whatever happens here. False if not audited. */
export async function record(
  engine: Engine,
  changes: readonly Change[],
  make?: (draft: Draft, now: number) => void,
): Promise<boolean> {
  emitAll(engine, changes)
  if (changes.length === 0 || !hasLedger(engine.policy)) return changes.length === 0
  try {
    await write(engine, (draft, now) => {
      make?.(draft, now)
      return changes
    })
    return true
  } catch (error) {
    const problem = `A ${changes[0].action} was made, but is missing from the audit log: ${(error as Error).message}`
    engine.reporter.warn('AUDIT_FAILED', problem)
    return false
  }
}
