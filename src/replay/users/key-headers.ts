import type { Need } from '../../features/description.ts'
import type { Undecided } from '../report/report.ts'

const API_KEY_HEADER = /(?:^|-)api-?key$/
const OTHER_KEY_HEADER =
  /^authorization$|(?:^|-)(?:access|auth|api|app|client|secret|subscription)-?(?:key|token)$/

export const carriesKey = (header: string): boolean =>
  API_KEY_HEADER.test(header) || OTHER_KEY_HEADER.test(header)

/** The headers that a policy reads and that a logged API key can stand for. */
export function keyHeadersOf(needs: readonly Need[]): string[] {
  return [...new Set(needs.flatMap(({ headers = [] }) => headers.filter(carriesKey)))]
}

/** Where the header's name leaves it open whether the log's key came from it, the report says what was assumed. */
export function keyAssumptions(needs: readonly Need[], logged: ReadonlySet<string>): Undecided[] {
  return needs
    .filter(({ headers = [] }) =>
      headers.some(
        (header) => OTHER_KEY_HEADER.test(header) && !API_KEY_HEADER.test(header) && !logged.has(header),
      ),
    )
    .map(({ part, needs }) => ({ part, needs, instead: "the log's API key stands for it" }))
}
