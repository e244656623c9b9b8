// Reads a sample in every syntax, and keeps the reading that understands the most.
import { writeFieldMap } from '../field-map.ts'
import { givenFormat, knownFormats, trialReading } from '../given.ts'
import type { Attempt } from './attempt.ts'
import { inferMap, jsonSheets, pairSheets, type Sheet, tableSheets, wrappedLines } from './keyed.ts'
import { inferText } from './text.ts'
import { isConvincing, missesClients, scoreOf, shiftedShare, type Trial, tryFormat } from './trial.ts'

export interface Inference extends Attempt {
  /** The trial of its best choice. An attempt that cannot be used has none. */
  trial?: Trial
  score: number
}

/** A text that quotes a few requests is not a log. */
const LEAST_SHARE = 0.1
const MOST_SHIFTED = 0.02

function tried(attempt: Attempt, sample: readonly string[]): Inference {
  if (attempt.choices.length === 0 || attempt.missing.length > 0 || attempt.objection)
    return { ...attempt, score: 0 }
  const trials = attempt.choices.map(({ format }) => tryFormat(givenFormat(format), sample))
  const scores = trials.map(scoreOf)
  const score = Math.max(...scores)
  const trial = trials[scores.indexOf(score)]
  if (trial.read.length <= trial.lines.length * LEAST_SHARE) {
    const objection = `Only ${trial.read.length} of its first ${sample.length} lines look like requests.`
    return { ...attempt, objection, score: 0 }
  }
  if (shiftedShare(trial) > MOST_SHIFTED)
    return {
      ...attempt,
      choices: [],
      trouble: 'Its fields do not keep their places from line to line.',
      score: 0,
    }
  if (trials.every(missesClients)) {
    const objection =
      'Its lines show many addresses, but the only field that could be the client has just one.'
    return { ...attempt, objection, score: 0 }
  }
  return { ...attempt, trial, score }
}

function unwrapped(sheet: Sheet): Attempt[] {
  const column = wrappedLines(sheet)
  if (!column) return []
  const wrap = (inner?: string): string =>
    writeFieldMap({ syntax: sheet.syntax, names: [], roles: [], line: column.name, inner })
  const known = tryFormat(knownFormats(trialReading()), column.filled)
  const plain: Attempt = {
    choices: [{ format: wrap(), meaning: [] }],
    roles: 0,
    seen: [],
    missing: [],
    trouble: undefined,
  }
  if (isConvincing(known)) return [plain]
  const inner = inferLayout(column.filled, false)
  const choices = inner.choices.map(({ format, meaning }) => ({ format: wrap(format), meaning }))
  return [...(known.read.length > 0 ? [plain] : []), { ...inner, choices }]
}

/** Where two syntaxes do equally well, the one whose fields have names wins. */
export function inferLayout(sample: readonly string[], mayUnwrap = true): Inference {
  const lines = sample.map((line) => line.trim()).filter((line) => line[0] !== '#')
  const json = jsonSheets(lines)
  const isJson = lines.filter((line) => line.includes('{"') || line.startsWith('{')).length > lines.length / 2
  const hasOnlyJson = isJson && json.length > 0
  const sheets = hasOnlyJson ? json : [...json, ...pairSheets(lines)]
  const tables = hasOnlyJson && lines[0].startsWith('{') ? [] : tableSheets(sample)
  const mapped = [...sheets, ...tables].map(inferMap)
  // Read as text, a table would lose what its headings say, such as that an address is a server's.
  const isTable = tables.some(
    ({ columns }, index) =>
      columns.length > 3 &&
      columns.every(({ label }) => label) &&
      mapped[sheets.length + index].seen.length > 1,
  )
  const attempts = [
    ...mapped,
    ...(hasOnlyJson || isTable ? [] : [inferText(lines)]),
    ...(mayUnwrap ? [...sheets, ...tables].flatMap(unwrapped) : []),
  ].map((attempt) => tried(attempt, sample))
  const [best] = attempts.toSorted(
    (a, b) => b.score - a.score || b.roles - a.roles || b.seen.length - a.seen.length,
  )
  // An error log is one in whichever syntax it is read.
  return best.trial
    ? best
    : { ...best, objection: best.objection ?? attempts.find((each) => each.objection)?.objection }
}
