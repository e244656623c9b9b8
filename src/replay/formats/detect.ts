import { albFormat, haproxyFormat } from './balancers.ts'
import { commonFormat } from './common.ts'
import { NO_FIELDS, type WantedFields } from './extra-fields.ts'
import type { Format, Parsed } from './format.ts'
import { jsonFormat, SeenIds } from './json.ts'
import { simpleFormat } from './simple.ts'
import { w3cFormat } from './w3c.ts'

/** What Docker Compose, syslog or a container runtime puts before each line. */
const PREFIX =
  /^(?:[\w.-]{1,128} +\| (?:\d{4}-\S+Z )?|(?:<\d+>)?(?:\w{3} +\d+ [\d:]{8}|\d{4}-\d\d-\d\dT\S+) (?:\S+ )?[\w./-]+(?:\[\d+\])?: |\d{4}-\S+ std(?:out|err) F |\d{4}-\S+Z )/

/** Reads each line in whichever format it has, trying first the one that read the line before. */
class DetectedFormat implements Format {
  readonly #w3c: Format
  readonly #formats: Format[]
  #last: Format

  constructor(wantsHeaders: boolean, seen: SeenIds, wanted: WantedFields = NO_FIELDS) {
    this.#w3c = w3cFormat(wanted)
    const common = commonFormat(wantsHeaders, wanted)
    const json = jsonFormat(
      seen,
      (inner) => (inner.includes('"log"') ? undefined : this.parse(inner)),
      wanted,
    )
    this.#formats = [json, haproxyFormat, common, albFormat, this.#w3c]
    this.#last = json
  }

  get name(): string {
    return this.#last.name
  }

  directive(line: string): void {
    this.#w3c.directive?.(line)
  }

  parse(line: string): Parsed {
    const first = this.#last.parse(line)
    if (first !== undefined && typeof first !== 'string') return first
    const prefix = PREFIX.exec(line)
    let problem = first
    for (const text of prefix ? [line.slice(prefix[0].length), line] : [line]) {
      for (const format of this.#formats) {
        const parsed = format.parse(text)
        if (typeof parsed === 'string') problem ??= parsed
        else if (parsed !== undefined) {
          this.#last = format
          return parsed
        }
      }
    }
    return problem
  }
}

/**
 * Any three words that end in a number fit `ID ADDRESS MILLISECONDS`, so a file is taken to have that format
 * only when more of its first lines fit it than fit any other.
 */
export function detectFormat(
  sample: readonly string[],
  wantsHeaders: boolean,
  seen: SeenIds,
  wanted?: WantedFields,
): Format {
  const count = (format: Format): number =>
    sample.filter((line) =>
      line[0] === '#' ? format.directive?.(line) : typeof format.parse(line) === 'object',
    ).length
  const isSimple = count(simpleFormat) > count(new DetectedFormat(false, new SeenIds()))
  return isSimple ? simpleFormat : new DetectedFormat(wantsHeaders, seen, wanted)
}
