import { TIME_SHAPE } from './dates.ts'
import { findUnescaped, unescapeField } from './values.ts'

/** The key of a time that stands before the first pair. */
export const LEADING_TIME = '(start)'

/** Values that are often left without quotes though they hold spaces: a list, a user agent and a request line. */
const RUNS_ON = /^(?:[\da-f.:]+,$|Mozilla\/|[A-Z]{3,7}$)/
const WORD_START = /(?<![^\s[])\w/g
const LONGEST_PREFIX = 200

function wordEnd(line: string, from: number): number {
  const end = line.indexOf(' ', from)
  return end < 0 ? line.length : end
}

function bareValueEnd(line: string, start: number): number {
  let end = wordEnd(line, start)
  const isWordNext = (): boolean =>
    end < line.length && !line.slice(end, wordEnd(line, end + 1)).includes('=')
  if (!isWordNext()) return end
  TIME_SHAPE.lastIndex = line[start] === '[' ? start + 1 : start
  if (TIME_SHAPE.test(line)) return wordEnd(line, TIME_SHAPE.lastIndex)
  const word = line.slice(start, end)
  if (!RUNS_ON.test(word) || (/^[A-Z]+$/.test(word) && line[end + 1] !== '/')) return end
  while (isWordNext()) end = wordEnd(line, end + 1)
  return end
}

/** Calls `onPair` for each `key=value` and `key="value"` of a line. Other words are passed over. */
export function readPairs(text: string, onPair: (key: string, value: string) => void): void {
  const line = text.includes('\t') ? text.replaceAll('\t', ' ') : text
  for (let at = 0, equals = line.indexOf('='); equals >= 0; ) {
    let end = wordEnd(line, at)
    if (line[at] === '"') {
      end = findUnescaped(line, '"', at + 1)
      if (end < 0) return
    } else if (equals < end && line[equals + 1] === '"') {
      end = findUnescaped(line, '"', equals + 2)
      if (end < 0) end = line.length
      onPair(line.slice(at, equals), unescapeField(line.slice(equals + 2, end)))
    } else if (equals < end) {
      end = bareValueEnd(line, equals + 1)
      onPair(line.slice(at, equals), line.slice(equals + 1, line[end - 1] === ',' ? end - 1 : end))
    }
    at = end + 1
    while (line[at] === ' ') at++
    if (equals < at) equals = line.indexOf('=', at)
  }
}

export function leadingTime(line: string): string | undefined {
  const head = line.slice(0, Math.min(line.indexOf('='), LONGEST_PREFIX))
  for (const { index } of head.matchAll(WORD_START)) {
    TIME_SHAPE.lastIndex = index
    if (TIME_SHAPE.test(head)) return head.slice(index, TIME_SHAPE.lastIndex)
  }
  return undefined
}
