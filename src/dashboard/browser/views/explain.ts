import type { LiveExplanation, LiveQuestion, StageReport } from '../../../explain/types.ts'
import { readUserFields } from '../../../page/user-fields.ts'
import { button, byId, card, code, element, empty, fill, inputOf, onSubmit, table } from '../dom.ts'
import { ask, latestOnly } from '../server.ts'
import { capitalised, reasonInWords } from '../wording.ts'

const OUTCOMES: Record<StageReport['outcome'], [label: string, tone: string]> = {
  passed: ['Passed', 'good'],
  answered: ['Answered', 'alarm'],
  ended: ['Let through', 'good'],
  'not-reached': ['Not reached', 'soft'],
}

const askLatest = latestOnly()

const listOf = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean)

const linesOf = (text: string): string[] => text.split('\n').filter((line) => line.trim())

function headersOf(text: string): Record<string, string> {
  const headers = new Map<string, string>()
  for (const line of linesOf(text)) {
    const [name, value] = line.split(/:(.*)/s).map((part) => part.trim())
    // The line is not quoted, since it may be a key that was pasted alone.
    if (value === undefined) throw new Error('Write each header as a name, a colon and a value.')
    const earlier = headers.get(name.toLowerCase())
    headers.set(
      name.toLowerCase(),
      earlier ? earlier + (/^cookie$/i.test(name) ? '; ' : ', ') + value : value,
    )
  }
  return Object.fromEntries(headers)
}

function questionOf(fields: Record<string, string>): LiveQuestion {
  const { method, url, client, address, id, roles, permissions, tier, others, headers, prefetch } = fields
  const user = {
    // Lists print a user as user:ID. Beside a client, the server fills the id in.
    id: id.replace(/^user:(?=.)/, '') || (client ? undefined : 'someone'),
    roles: listOf(roles),
    permissions: listOf(permissions),
    tier: tier || undefined,
    ...readUserFields(linesOf(others), 'Other fields'),
  }
  return {
    method,
    url,
    client: client || undefined,
    address: address || undefined,
    headers: headersOf(headers),
    user: id || roles || permissions || tier || others ? user : undefined,
    prefetch: prefetch !== '',
    message: fields.message ? { limit: listOf(fields.message) } : undefined,
  }
}

/** A page on plain HTTP has no clipboard, so there the text is selected. */
async function copy(text: HTMLElement, outcome: HTMLElement): Promise<void> {
  try {
    await navigator.clipboard.writeText(text.textContent as string)
    outcome.textContent = 'Copied.'
  } catch {
    getSelection()?.selectAllChildren(text)
    outcome.textContent = 'The browser does not allow that. The text is selected for you to copy.'
  }
}

function verdictCard({ verdict: { allowed, status = 0, reason }, summary }: LiveExplanation): HTMLElement {
  const text = element('p.summary', summary)
  const outcome = element('span.soft')
  return element(
    'section',
    allowed
      ? element('p.verdict.good', 'Allowed')
      : element(`p.verdict.${status < 400 ? 'warn' : 'alarm'}`, `${status} ${reasonInWords(reason)}`),
    text,
    element(
      'p.tools',
      button('Copy for the customer', 'Copy for the customer', () => void copy(text, outcome)),
      outcome,
    ),
  )
}

function requestCard({ verdict, request, assumptions }: LiveExplanation): HTMLElement {
  const { rule, limit, location, rewrite } = verdict
  const facts = [
    `${request.method} ${request.path ?? request.url} from ${request.client ?? 'no address'}, ${request.caller}`,
    rule && `rule ${rule}`,
    limit && `limit ${limit}`,
    location && `sent to ${location}`,
    rewrite && `rewritten to ${rewrite}`,
  ]
  return element(
    'section',
    element('h2', assumptions.length > 0 ? 'The request, and what was assumed' : 'The request'),
    element('p', facts.filter(Boolean).join(' · ')),
    assumptions.length > 0 && element('ul.assumed.soft', ...assumptions.map((each) => element('li', each))),
  )
}

function show(explanation: LiveExplanation): void {
  const rules = table(
    explanation.rules,
    [
      ['Rule', ({ name, place }) => [code(name), element('small', place.replace(/^.*[/\\]/, ''))], '.text'],
      ['Asks for', ({ effects, note }) => [effects.join('; '), element('small', note)], '.text'],
      [
        'Applies',
        ({ applies }) => (applies ? element('span.pill.good', 'Yes') : element('span.pill.soft', 'No')),
      ],
    ],
    empty('No rule matches', 'Only what the policy asks of every request applies.'),
  )
  const stages = table(explanation.stages, [
    [
      'Stage',
      ({ name, notes }) => [capitalised(name), ...notes.map((note) => element('small', note))],
      '.text',
    ],
    ['Outcome', ({ outcome }) => element(`span.pill.${OUTCOMES[outcome][1]}`, OUTCOMES[outcome][0])],
  ])
  const headers = table(explanation.headers, [
    ['Name', ([name]) => code(name), '.text'],
    ['Value', ([, value]) => code(value), '.text'],
  ])
  const { doubts } = explanation
  fill(
    'explain-verdict',
    doubts.length > 0 &&
      element('p.banner.caution.wide', element('strong', 'The real answer may differ. '), doubts.join(' ')),
    verdictCard(explanation),
    requestCard(explanation),
  )
  fill(
    'explain-steps',
    explanation.request.method !== 'MESSAGE' && card('Rules', rules),
    card('Stages', stages),
    headers && card('Response headers', headers, true),
  )
}

/** It is async so that a slip in the form is shown as the server's refusals are. */
async function askAbout(fields: Record<string, string>): Promise<LiveExplanation> {
  return ask<LiveExplanation>('explain', { method: 'POST', body: questionOf(fields) })
}

export function setUpExplain(): void {
  onSubmit('explain-form', (fields) =>
    askLatest(askAbout(fields), show, ({ message }) => {
      fill('explain-verdict', element('p.banner.wide', message))
      fill('explain-steps')
    }),
  )
}

/** Opens the view with these fields filled in, and the path that was asked about last. */
export function proposeQuestion(fields: Record<string, string>): void {
  const form = byId<HTMLFormElement>('explain-form')
  const kept = {
    method: inputOf('explain-form', 'method').value,
    url: inputOf('explain-form', 'url').value || '/',
  }
  form.reset()
  for (const [name, value] of Object.entries({ ...kept, ...fields }))
    inputOf('explain-form', name).value = value
  byId<HTMLDetailsElement>('explain-more').open = Object.entries(fields).some(
    ([name, value]) => value && name !== 'client',
  )
  location.hash = 'explain'
  form.requestSubmit()
}
