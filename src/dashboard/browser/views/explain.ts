import type { Explanation, Question, StageReport } from '../../../explain/types.ts'
import { readUserFields } from '../../../page/user-fields.ts'
import { card, code, element, empty, fill, onSubmit, table } from '../dom.ts'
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

function questionOf(fields: Record<string, string>): Question {
  const { method, url, address, id, roles, permissions, tier, others, headers } = fields
  const user = {
    id: id || 'someone',
    roles: listOf(roles),
    permissions: listOf(permissions),
    tier: tier || undefined,
    ...readUserFields(linesOf(others), 'Other fields'),
  }
  const lines = linesOf(headers)
  const pairs = lines
    .map((line) => line.split(/:(.*)/s))
    .map(([name, value = '']) => [name.trim(), value.trim()])
  return {
    method,
    url,
    address: address || undefined,
    headers: Object.fromEntries(pairs),
    // Without a user, the headers may hold a session for the policy to find.
    user: id || roles || permissions || tier || others ? user : lines.length > 0 ? 'identify' : null,
  }
}

function verdictCard({ verdict, request }: Explanation): HTMLElement {
  const { allowed, status, reason, rule, limit, location, rewrite } = verdict
  const facts = [
    `${request.method} ${request.path ?? request.url} from ${request.client ?? 'no address'}, ${request.caller}`,
    rule && `rule ${rule}`,
    limit && `limit ${limit}`,
    location && `sent to ${location}`,
    rewrite && `rewritten to ${rewrite}`,
  ]
  return element(
    'section',
    allowed
      ? element('p.verdict.good', 'Allowed')
      : element('p.verdict.alarm', `${status} ${reasonInWords(reason)}`),
    element('p.soft', facts.filter(Boolean).join(' · ')),
  )
}

function show(explanation: Explanation): void {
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
  fill('explain-verdict', verdictCard(explanation))
  fill(
    'explain-steps',
    card('Rules', rules),
    card('Stages', stages),
    headers && card('Response headers', headers, true),
  )
}

/** It is async so that a slip in the form is shown as the server's refusals are. */
async function askAbout(fields: Record<string, string>): Promise<Explanation> {
  return ask<Explanation>('explain', { method: 'POST', body: questionOf(fields) })
}

export function setUpExplain(): void {
  onSubmit('explain-form', (fields) =>
    askLatest(askAbout(fields), show, ({ message }) => {
      fill('explain-verdict', element('p.banner', message))
      fill('explain-steps')
    }),
  )
}
