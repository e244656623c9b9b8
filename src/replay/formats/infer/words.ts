// What the user is told about an inferred layout, an ambiguous one, and a file that has none.
import { HeadgateError } from '../../../base/errors.ts'
import { printable } from '../../../page/words.ts'
import { masked } from '../../read/secrets.ts'
import type { Choice } from './attempt.ts'
import type { Inference } from './infer.ts'

/** Logs that are known by their look, and cannot be replayed. */
const OTHER_LOGS: [RegExp, what: string][] = [
  [
    /\d{4}\/\d\d\/\d\d [\d:]{8} \[[a-z]+\] \d+#\d+: /,
    "It looks like nginx's error log, which has only what went wrong. Name the access log instead.",
  ],
  [
    /\[\w{3} \w{3} [ \d]\d [\d:.]{8,15} \d{4}\] \[(?:\w*:)?[a-z]+\d?\] /,
    "It looks like Apache's error log, which has only what went wrong. Name the access log instead.",
  ],
  [
    /^(?:\S+ ){0,3}\S*[A-Z]{3,7} \/\S* (?:HTTP\/\S+ )?\S*[\d-]\S* (?:\S+ - )?[\d.-]+ ms(?: - \S+)?$/,
    "It looks like morgan's dev, tiny or short format, which has no time. Use morgan('combined').",
  ],
]

const listed = (parts: readonly string[], word: string): string =>
  parts.length > 1 ? `${parts.slice(0, -1).join(', ')} ${word} ${parts.at(-1)}` : parts.join('')

/** Ready to be pasted into a shell. */
const flagFor = (format: string): string => `--format '${format.replaceAll("'", `'\\''`)}'`

export function otherLogIn(lines: readonly string[]): string | undefined {
  const heads = lines.map((line) => line.slice(0, 400))
  return OTHER_LOGS.find(([look]) => heads.filter((head) => look.test(head)).length > lines.length / 2)?.[1]
}

export function refusalOf({ seen, missing, trouble, objection, choices }: Inference): string[] {
  const lacks = listed(
    missing.map((part) => part.replace(/^an? /, '')),
    'or',
  )
  const has = seen.length > 0 ? `${listed(seen, 'and')}, but ` : ''
  return [
    ...(objection ? [objection] : []),
    ...(missing.length > 0 ? [`Its lines have ${has}no ${lacks} that could be found.`] : []),
    ...(trouble ? [trouble] : []),
    ...(choices.length === 1
      ? [`To read them as requests all the same, pass ${flagFor(choices[0].format)}`]
      : []),
  ]
}

export const SEE_THE_DOCS =
  'docs/log-formats.md says what a log needs, and how to describe one with --format.'

export function notRecognized(name: string, line: string, refusal: readonly string[]): HeadgateError {
  const lines = [
    `The lines of ${name} start as those of a known format do, but go on otherwise.`,
    `    ${masked(line).slice(0, 120)}`,
  ]
  return new HeadgateError(
    'LOG_NOT_RECOGNIZED',
    [...lines, ...refusal, SEE_THE_DOCS].map(printable).join('\n'),
  )
}

export function ambiguity(name: string, choices: readonly Choice[]): HeadgateError {
  const lines = [
    `The layout of ${name} can be read in more than one way. Pass the one that is right:`,
    ...choices.flatMap(({ format, meaning }) => [
      `  If ${meaning.join(', and ')}:`,
      `    ${flagFor(format)}`,
    ]),
    'Nothing was read.',
  ]
  return new HeadgateError('LOG_AMBIGUOUS', lines.map(printable).join('\n'))
}

export function notesOn(name: string, format: string, { trial, stamp, zone }: Inference): string[] {
  const records = trial?.read.map(({ record }) => record) ?? []
  const notes = [`Inferred the layout of ${name}. To keep or correct it, pass ${flagFor(format)}`]
  const absent = Object.entries({ method: 'method', status: 'status', userAgent: 'user agent' } as const)
    .filter(([field]) => records.every((record) => record[field as 'method'] === undefined))
    .map(([, word]) => word)
  if (absent.length > 0) notes.push(`No ${listed(absent, 'or')} was found in it.`)
  const clients = new Set(records.map(({ address }) => address))
  if (clients.size === 1 && records.length >= 10)
    notes.push(
      `Its first requests all come from ${[...clients][0]}. Check that this is no address of a server.`,
    )
  if (stamp?.includes(':') && !/:[\d.,:]+ ?(?:[ap]m ?)?(?:Z|UTC|GMT|[+-]\d)/i.test(stamp))
    notes.push(
      zone
        ? `Its times are read as UTC. The zone ${zone} stands apart from them and is not applied, so days start at another hour.`
        : 'Its times have no zone, and are read as UTC.',
    )
  if (
    records.every(({ time }) => time % 60_000 === 0) &&
    (records.length >= 10 || /(?:^|\s)\d\d?:\d\d(?![:\d])/.test(stamp ?? ''))
  )
    notes.push("Its times have no seconds, so each minute's requests count as one burst.")
  return notes
}
