// The course of every command that changes something: the plan, the question, the change and its report.
import type { Confirmation, Order, OrderAnswer, Outcome, Plan } from '../../operator/types.ts'
import { NOT_AUDITED } from '../../operator/words.ts'
import type { OrderFlags } from '../flags.ts'
import { printJson } from '../output.ts'
import { paragraph, printBlocks, printNotes, widthOf } from '../table.ts'
import { UsageError } from '../wrong-call.ts'
import { withOperations } from './connect.ts'
import { canAsk, confirm, systemUser, withKey } from './terminal.ts'

export interface OrderHabits {
  /** Rewords the outcome for people. JSON has it as it is. */
  reword?(outcome: Outcome): Outcome
  /** What only a person is asked about, because scripts have always been able to do it. */
  allowedInScripts?: readonly Confirmation['code'][]
  /** An order that matches nothing has failed. */
  mustMatch?: boolean
}

/** A change that missed the audit log was made all the same. */
export const hasFailed = ({ failures }: Outcome): boolean => failures.some((each) => each !== NOT_AUDITED)

function planLines({ changes, notes, confirm }: Plan, width: number): string[] {
  const block = (heading: string, sentences: readonly string[]): string[] =>
    sentences.length > 0 ? [heading, ...sentences.flatMap((each) => paragraph(each, '  ', width))] : []
  return [
    ...(changes.length > 0 ? block('Plan:', changes) : ['Nothing would change.']),
    ...block('Notes:', notes),
    ...block(
      'To confirm:',
      confirm.map(({ message }) => message),
    ),
  ]
}

async function isConfirmed(
  answer: OrderAnswer,
  { json }: OrderFlags,
  { allowedInScripts }: OrderHabits,
): Promise<boolean> {
  const { plan } = answer
  const asks = canAsk()
  if (!asks && plan.confirm.every(({ code }) => allowedInScripts?.includes(code))) return true
  process.stderr.write(`${planLines(plan, widthOf(process.stderr)).join('\n')}\n`)
  if (asks) return confirm()
  if (json) printJson(answer)
  throw new UsageError('Nothing was changed. Add --yes to confirm this.', 'CONFIRMATION_REQUIRED')
}

function printOutcome({ changes, notes, failures }: Outcome): void {
  const sentences = changes.length > 0 ? changes : ['Nothing was changed.']
  printBlocks(sentences.flatMap((each) => paragraph(each)))
  printNotes([...failures, ...notes])
}

function give(given: Order, flags: OrderFlags, habits: OrderHabits): Promise<void> {
  const { reason, dryRun, yes, json, actor = systemUser() } = flags
  const order = { ...given, reason, dryRun: Boolean(dryRun), force: Boolean(yes) }
  return withOperations(flags, async (operations) => {
    let answer = await operations.order(order, actor)
    if (!answer.outcome && !dryRun && (await isConfirmed(answer, flags, habits)))
      answer = await operations.order({ ...order, force: true }, actor)

    const { plan, outcome } = answer
    if (json) printJson(answer)
    else if (outcome) printOutcome(habits.reword?.(outcome) ?? outcome)
    else if (dryRun) printBlocks(planLines(plan, widthOf()), ['This was a dry run. Nothing was changed.'])
    else printBlocks(['Nothing was changed.'])

    const matchedNothing = outcome ? outcome.status === 'nothing' : plan.changes.length === 0
    const isUnfinished = outcome ? hasFailed(outcome) : !dryRun
    if (isUnfinished || (matchedNothing && habits.mustMatch)) process.exitCode = 1
  })
}

export function runOrder(order: Order, flags: OrderFlags, habits: OrderHabits = {}): Promise<void> {
  if (order.action === 'maintenance') return give(order, flags, habits)
  return withKey(order.client, (client) => give({ ...order, client }, flags, habits))
}
