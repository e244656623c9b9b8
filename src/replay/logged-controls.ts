import { CONTROL_FIELD, type LoggedControl } from '../base/log-fields.ts'
import { counted } from '../page/words.ts'
import { fieldOf, type LogRecord } from './record.ts'
import type { Undecided } from './report/report.ts'

const WORDS: Record<LoggedControl, [part: string, needs: string]> = {
  override: ['overrides', 'the override that the proxy applied to'],
  'range-ban': ['range bans', 'the ban by which the proxy refused'],
  maintenance: ['the maintenance switch', 'the switch by which the proxy refused'],
}

/** Counts the requests that the proxy decided under an operator's change, which no policy holds. */
export class LoggedControls {
  readonly #requests = new Map<LoggedControl, number>()

  note(record: LogRecord): void {
    const control = fieldOf(record, CONTROL_FIELD) as LoggedControl
    if (Object.hasOwn(WORDS, control)) this.#requests.set(control, (this.#requests.get(control) ?? 0) + 1)
  }

  undecided(): Undecided[] {
    return Array.from(this.#requests, ([control, requests]) => ({
      part: WORDS[control][0],
      needs: `${WORDS[control][1]} ${counted(requests, 'request')}`,
      instead: 'the policy alone decides',
    }))
  }
}
