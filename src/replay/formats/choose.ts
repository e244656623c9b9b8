// Chooses the format of a file from its first lines.

import { knownFormats, trialReading } from './given.ts'
import { inferLayout } from './infer/infer.ts'
import { isAddress } from './infer/kinds.ts'
import { isCoincidence, isConvincing, scoreOf, type Trial, tryFormat } from './infer/trial.ts'
import { ambiguity, notesOn, notRecognized, otherLogIn, refusalOf } from './infer/words.ts'
import { simpleFormat } from './simple.ts'

export interface Chosen {
  /** As `--format` would give it. Without one, each line is read in whichever known format it has. */
  format?: string
  /** What to tell the user of an inferred layout. */
  notes?: string[]
  /** What was seen in a sample in which no request could be read. */
  refusal?: string[]
}

/** By how much a line, on average, an inferred layout must do better than the known formats. */
const MARGIN = 0.1

const tryKnown = (sample: readonly string[]): Trial => tryFormat(knownFormats(trialReading()), sample)

/**
 * Any three words that end in a number fit `ID ADDRESS MILLISECONDS`, so a file is taken to have that format
 * only when more of its first lines fit it than fit any other, and they are not a few among sentences.
 */
function isSimple(sample: readonly string[], known: Trial): boolean {
  const { length } = tryFormat(simpleFormat, sample).read.filter(
    ({ record }) => isAddress(record.address) || !isAddress(record.id ?? ''),
  )
  const sentences = known.lines.filter((line) => line.trim().split(/\s+/, 6).length > 5)
  return length > known.read.length && length >= sentences.length
}

/** Settles the usual case from a few lines. Returns `undefined` where a longer sample is needed. */
export function chooseAtOnce(sample: readonly string[]): Chosen | undefined {
  const known = tryKnown(sample)
  if (isSimple(sample, known)) return { format: simpleFormat.name }
  // The proxy's own log is never inferred, or a newer version of it would be misread.
  const isOwn = sample.some((line) => line.includes('" headgate='))
  return isOwn || isConvincing(known) ? {} : undefined
}

/** `earlier` holds the layouts of the files before this one, which settle a choice that they are part of. */
export function chooseFormat(name: string, sample: readonly string[], earlier: ReadonlySet<string>): Chosen {
  const known = tryKnown(sample)
  const open = new Set(known.lines)
  // A table's rows may start with the mark of a comment.
  const lines = sample.filter((line) => open.has(line) || line[0] === '#')
  if (lines.length === 0 || isConvincing(known)) return {}
  const otherLog = known.read.length === 0 && otherLogIn(known.lines)
  if (otherLog) return { refusal: [otherLog] }
  const inference = inferLayout(lines)
  if (inference.trial && inference.score > scoreOf(known) + MARGIN * inference.trial.read.length) {
    const { choices } = inference
    const choice = choices.length === 1 ? choices[0] : choices.find(({ format }) => earlier.has(format))
    if (!choice) throw ambiguity(name, choices)
    return { format: choice.format, notes: notesOn(name, choice.format, inference) }
  }
  if (isCoincidence(known)) throw notRecognized(name, known.read[0].line, refusalOf(inference))
  if (known.read.length > 0) return {}
  // Where a known format names the fault of every line, there is nothing to add.
  const isExplained = known.faulty === known.lines.length && !known.lines[0]?.includes('{')
  return { refusal: isExplained ? [] : refusalOf(inference) }
}
