// The one dialog through which the page changes anything. The server words the plan and the outcome.

import type { Order, OrderAnswer, Outcome, Plan } from '../../../operator/types.ts'
import { byId, type Content, element, fill, focusLike, inputOf, own } from '../dom.ts'
import { ask, keepName, latestOnly, operatorName, type Refused } from '../server.ts'
import { session } from '../session.ts'

/** One choice of what to act on. */
export interface Target {
  readonly label: string
  readonly client?: string
  readonly limit?: string | null
}

export interface Change {
  readonly title: Content[]
  /** The label of the button that makes the change. */
  readonly verb: string
  readonly action: Order['action']
  /** The fields to show, each with its first value. */
  readonly fields?: Readonly<Record<string, string>>
  readonly targets?: readonly Target[]
  /** What to send, or a sentence that asks for what is still missing. */
  order(typed: Record<string, string>, target: Target): object | string
}

const FORM = 'change-form'
const TYPING_MS = 250
const FIELDS = ['client', 'limit', 'size', 'mode', 'duration', 'message', 'except']
const RESULTS: Record<Outcome['status'], [title: string, tone: string]> = {
  done: ['Done', 'good'],
  nothing: ['Nothing changed', 'warn'],
  partial: ['Only partly done', 'alarm'],
}

const dialog = byId<HTMLDialogElement>('change')
const form = byId<HTMLFormElement>(FORM)
const planLatest = latestOnly()

let change: Change
let opener: { control: Element | null; card: Element | null | undefined }
/** The order whose plan is on show. No other is ever sent. */
let planned: object | undefined
let isSending = false
let typing: ReturnType<typeof setTimeout> | undefined

const field = (name: string): HTMLInputElement => inputOf(FORM, name)
const labelOf = (name: string): HTMLElement => field(name).closest('.field') as HTMLElement
const confirmation = (): HTMLInputElement | null => byId('change-confirm').querySelector('input')
const sentences = (texts: readonly string[], style = ''): Content[] =>
  texts.map((text) => element(`p${style}`, text))

function setWaiting(isWaiting: boolean): void {
  // A disabled button would drop the focus.
  byId('change-send').ariaDisabled = `${isWaiting}`
  byId('change-plan').ariaBusy = `${isWaiting && !planned}`
}

/** The fields must go on showing the order that is on its way. */
function setSending(isOnItsWay: boolean): void {
  isSending = isOnItsWay
  if (isSending) byId('change-send').focus()
  byId<HTMLFieldSetElement>('change-fields').disabled = isSending
}

function typedOrder(): object | string {
  const typed = Object.fromEntries(FIELDS.map((name) => [name, field(name).value.trim()]))
  return change.order(typed, change.targets?.[Number(typed.limit)] ?? { label: '' })
}

function send(order: object, options: object): Promise<OrderAnswer> {
  return ask(change.action === 'ban' ? 'bans' : change.action, {
    method: 'POST',
    body: { ...order, ...options },
  })
}

/** Returns the field that is wrong, if the form shows it. */
function showProblem(problem?: Pick<Refused, 'message' | 'field'>): HTMLElement | undefined {
  for (const each of form.querySelectorAll('[aria-invalid]')) each.ariaInvalid = null
  const name = /^\w+/.exec(problem?.field ?? '')?.[0] ?? ''
  const input = field(name) && !labelOf(name).hidden ? field(name) : undefined
  if (input) input.ariaInvalid = 'true'
  // The server starts such a message with the API's name for the field.
  const rest =
    input && problem?.message.startsWith(`${problem.field} `) && problem.message.slice(problem.field?.length)
  fill('change-problem', rest ? `${input.labels?.[0].textContent}${rest}` : problem?.message)
  return input
}

function showPlan(order: object, { changes, notes, confirm }: Plan): void {
  planned = order
  fill(
    'change-plan',
    element('h3', changes.length > 0 ? 'What will change' : 'Nothing would change'),
    ...sentences(changes),
    ...sentences(notes, '.soft'),
  )
  fill(
    'change-confirm',
    confirm.length > 0 &&
      element(
        'div.banner.caution',
        ...sentences(confirm.map(({ message }) => message)),
        element(
          'label.check',
          Object.assign(element('input'), { type: 'checkbox' }),
          'Yes, I mean to do this',
        ),
      ),
  )
  setWaiting(changes.length === 0)
}

function forgetPlan(): void {
  clearTimeout(typing)
  planned = undefined
  planLatest.drop()
  fill('change-confirm')
  setWaiting(true)
}

async function loadPlan(): Promise<void> {
  forgetPlan()
  const order = typedOrder()
  if (typeof order === 'string') {
    showProblem()
    fill('change-plan', element('p.soft', order))
    byId('change-plan').ariaBusy = 'false'
    return
  }
  await planLatest(
    send(order, { dryRun: true }),
    ({ plan }) => {
      showProblem()
      showPlan(order, plan)
    },
    (problem) => {
      fill('change-plan')
      showProblem(problem)
      // The button now asks for the plan again.
      setWaiting(false)
    },
  )
}

function showOutcome({ status, changes, notes, failures }: Outcome): void {
  const [title, tone] = RESULTS[status]
  fill(
    'change-outcome',
    element(`p.verdict.${tone}`, title),
    ...sentences(changes),
    ...sentences(failures, '.alarm'),
    ...sentences(notes, '.soft'),
  )
  form.hidden = true
  byId('change-result').hidden = false
  byId('change-close').focus()
}

function showFailure(order: object, problem: Refused): void {
  if (problem.plan) {
    showPlan(order, problem.plan)
    showProblem({
      message: 'Nothing was changed, because the situation is no longer the same. Read the plan again.',
    })
    return
  }
  // Without the gate's own answer, the order may have arrived all the same.
  const doubt = 'The change may have been made. Look at the audit log before you try again.'
  setWaiting(false)
  if (problem.isExplained) showProblem(problem)?.focus()
  else showProblem({ message: `${problem.message} ${doubt}` })
}

async function carryOut(order: object): Promise<void> {
  const actor = session()?.verified ? '' : field('actor').value.trim()
  const reason = field('reason').value.trim()
  setSending(true)
  setWaiting(true)
  showProblem()
  const answer = await send(order, {
    force: confirmation() !== null,
    reason: reason || undefined,
    actor: actor || undefined,
  }).catch((problem: Refused) => problem)
  setSending(false)
  // A browser lets a second Escape close any dialog.
  if (!dialog.open && !byId('app').hidden) dialog.showModal()
  if (answer instanceof Error) showFailure(order, answer)
  else if (answer.outcome) {
    keepName(actor)
    showOutcome(answer.outcome)
  }
  dispatchEvent(new Event('changed'))
}

function submit(event: Event): void {
  event.preventDefault()
  if (isSending) return
  if (!planned) return void loadPlan()
  if (byId('change-send').ariaDisabled === 'true') return
  const box = confirmation()
  if (!box || box.checked) return void carryOut(planned)
  showProblem({ message: 'Tick the box to confirm this first.' })
  box.focus()
}

function showActor(isEditing: boolean): void {
  const { verified = false, actor = '' } = session() ?? {}
  const name = verified ? actor : operatorName()
  labelOf('actor').hidden = verified || (name !== '' && !isEditing)
  byId('change-signed').hidden = !labelOf('actor').hidden
  byId('change-rename').hidden = verified
  field('actor').value = name
  fill('change-actor-name', own(name))
}

export function openChange(given: Change): void {
  if (dialog.open || isSending) return
  change = given
  opener = { control: document.activeElement, card: document.activeElement?.closest('section') }
  const { title, verb, fields = {}, targets = [] } = change
  form.reset()
  fill('change-title', ...title)
  fill('change-send', verb)
  fill(
    'change-limit',
    ...targets.map(({ label }, index) => Object.assign(element('option', label), { value: index })),
  )
  for (const name of FIELDS) {
    labelOf(name).hidden = name === 'limit' ? targets.length < 2 : !(name in fields)
    if (name in fields) field(name).value = fields[name]
  }
  showActor(false)
  showProblem()
  fill('change-outcome')
  fill('change-plan', element('p.soft', 'Asking what would change…'))
  form.hidden = false
  byId('change-result').hidden = true
  dialog.showModal()
  field(['client', 'size'].find((name) => fields[name] === '') ?? 'reason').focus()
  void loadPlan()
}

export const closeChange = (): void => dialog.close()

/** The control that opened the dialog may have gone with its row. */
function returnFocus(): void {
  const { control, card } = opener
  if (dialog.open || focusLike(control, card?.isConnected ? card : byId('app'))) return
  const heading = card?.checkVisibility() && card.querySelector('h2')
  Object.assign(heading || byId('title'), { tabIndex: -1 }).focus()
}

export function setUpChanges(): void {
  form.addEventListener('submit', submit)
  form.addEventListener('input', ({ target }) => {
    if (!FIELDS.includes((target as HTMLInputElement).name)) return
    forgetPlan()
    typing = setTimeout(loadPlan, TYPING_MS)
  })
  // A held Enter key would otherwise open the dialog, send the order and close the outcome.
  dialog.addEventListener(
    'keydown',
    (event) => event.repeat && event.key === 'Enter' && event.preventDefault(),
  )
  dialog.addEventListener('cancel', (event) => isSending && event.preventDefault())
  dialog.addEventListener('close', () => {
    if (!dialog.open && !isSending) forgetPlan()
    returnFocus()
  })
  byId('change-cancel').addEventListener('click', () => isSending || closeChange())
  byId('change-close').addEventListener('click', closeChange)
  byId('change-rename').addEventListener('click', () => {
    showActor(true)
    field('actor').select()
    field('actor').focus()
  })
}
