import { styleText } from 'node:util'
import type {
  Explanation,
  LiveExplanation,
  RuleReport,
  StageReport,
  VerdictReport,
} from '../../explain/types.ts'
import { printable } from '../../page/words.ts'
import { hasColour } from '../output.ts'

type Style = 'bold' | 'dim' | 'green' | 'red' | 'yellow'

/** Makes text safe for the terminal, and colours it if that is one. */
export function paint(style: Style, text: string): string {
  return hasColour() ? styleText(style, printable(text)) : printable(text)
}

const widest = (texts: readonly string[]): number => Math.max(0, ...texts.map(({ length }) => length))

export function verdictInWords({ allowed, reason, status, location, rewrite, limit }: VerdictReport): string {
  if (allowed)
    return `allowed${reason === 'skipped' ? ' (skipped)' : ''}${rewrite ? `, rewritten to ${rewrite}` : ''}`
  return `${status} ${reason}${limit ? ` (${limit})` : ''}${location ? ` → ${location}` : ''}`
}

export function causeInWords({ rule, place }: VerdictReport): string {
  return rule ? `by rule "${rule}" at ${place}` : ''
}

function ruleLines(rules: readonly RuleReport[]): string[] {
  if (rules.length === 0) return [paint('dim', '  none matches')]
  const placeWidth = widest(rules.map(({ place }) => place))
  const nameWidth = widest(rules.map(({ name }) => name))
  return rules.map(({ name, place, effects, params, applies, note }) => {
    const row = `${place.padEnd(placeWidth)}  ${name.padEnd(nameWidth)}  ${effects.join('; ')}`
    const remarks = [
      ...Object.entries(params).map(([key, value]) => `${key} = ${value}`),
      ...(note ? [note] : []),
    ]
    const aside = remarks.length > 0 ? paint('dim', `  (${remarks.join('; ')})`) : ''
    return applies
      ? `  ${paint('green', '•')} ${printable(row)}${aside}`
      : `  ${paint('dim', `- ${row}`)}${aside}`
  })
}

function stageLines(stages: readonly StageReport[], style: Style): string[] {
  const width = widest(stages.map(({ name }) => name))
  return stages.flatMap(({ name, outcome, notes: [first = '', ...more] }) => {
    if (outcome === 'not-reached') return paint('dim', `  - ${name.padEnd(width)}  not reached`)
    const mark = outcome === 'answered' ? paint(style, style === 'red' ? '✗' : '→') : paint('green', '✓')
    const rest = more.map((note) => `${' '.repeat(width + 6)}${printable(note)}`)
    return [`  ${mark} ${name.padEnd(width)}  ${printable(first)}`.trimEnd(), ...rest]
  })
}

function responseLines({ response, verdict }: Explanation): string[] {
  if (!response) return []
  const title = `${verdict.allowed ? 'If the app answers' : "After the gate's"} ${response.status}`
  return ['', paint('bold', title), ...response.notes.map((note) => printable(`  ${note}`))]
}

export function formatExplanation(explanation: Explanation): string {
  const { request, rules, stages, verdict, headers } = explanation
  const style = verdict.allowed ? 'green' : (verdict.status ?? 0) < 400 ? 'yellow' : 'red'
  const facts = [
    request.path && `path ${request.path}`,
    request.locale && `locale ${request.locale}`,
    `from ${request.client}`,
    request.caller,
  ]
  return [
    paint('bold', `${request.method} ${request.url}`),
    paint('dim', `  ${facts.filter(Boolean).join(', ')}`),
    '',
    ...(request.method === 'MESSAGE' ? [] : [paint('bold', 'Rules'), ...ruleLines(rules), '']),
    paint('bold', 'Stages'),
    ...stageLines(stages, style),
    '',
    paint('bold', 'Verdict'),
    `  ${paint(style, verdictInWords(verdict))} ${printable(causeInWords(verdict))}`.trimEnd(),
    ...headers.map(([name, value]) => paint('dim', `  ${name}: ${value}`)),
    ...responseLines(explanation),
  ].join('\n')
}

const WIDTH = 100

function wrapped(text: string, bullet = ''): string[] {
  const lines = printable(text).match(new RegExp(`\\S.{0,${WIDTH - 6}}(?= |$)|\\S+`, 'g')) ?? []
  return lines.map((line, at) => `  ${at === 0 ? bullet : ' '.repeat(bullet.length)}${line}`)
}

function listLines(title: string, style: Style, items: readonly string[]): string[] {
  return items.length > 0 ? [paint(style, title), ...items.flatMap((item) => wrapped(item, '- ')), ''] : []
}

export function formatLiveExplanation(explanation: LiveExplanation): string {
  return [
    ...listLines('The real answer may differ', 'yellow', explanation.doubts),
    paint('bold', 'For the customer'),
    ...wrapped(explanation.summary),
    '',
    ...listLines('Assumed', 'bold', explanation.assumptions),
    formatExplanation(explanation),
  ].join('\n')
}
