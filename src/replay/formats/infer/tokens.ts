// Cuts a line of an unknown layout into its fields.
import { TIME_SHAPE } from '../dates.ts'
import { findUnescaped, unescapeField } from '../values.ts'
import { isAddress } from './kinds.ts'

export interface Token {
  /** The space or tab before it, and what stands on either side of its value. */
  gap: string
  before: string
  value: string
  after: string
  label: string
}

const MAX_TOKENS = 100
const CLOSERS: Record<string, string> = { '"': '"', '[': ']', '(': ')', "'": "'" }
const GAP = / *\t| +/y
const LABEL = /[A-Za-z_][\w.-]{0,40}=/y
const END = /[,;]?(?=[ \t]|$)/y
const WORD = /\S+?(?=[,;]?(?:[ \t]|$))/y
/** Values that hold spaces without quotes: a time, a request line, a list, and a browser's user agent. */
const SHAPES = [
  TIME_SHAPE,
  /[A-Z]{3,8} \S+ HTTP\/[\d.]+/y,
  /(?:(?:[\da-f.:[\]]{1,47}|unknown), ?){1,32}[\da-f.:[\]]{1,47}/iy,
  /Mozilla\/[\d.]+ \([^"\t]*?(?= ["|]|\t|$)/y,
  WORD,
]

function matchAt(pattern: RegExp, line: string, at: number): string | undefined {
  pattern.lastIndex = at
  return pattern.exec(line)?.[0]
}

function enclosed(line: string, at: number): Pick<Token, 'before' | 'value' | 'after'> | undefined {
  const closer = CLOSERS[line[at]]
  const close = closer ? findUnescaped(line, closer, at + 1) : -1
  const end = close < 0 ? undefined : matchAt(END, line, close + 1)
  if (end === undefined) return undefined
  const value = line.slice(at + 1, close)
  // As in [client 192.0.2.1].
  const [, label = '', address = ''] = /^([A-Za-z-]{1,20}:? )(\S+)$/.exec(value) ?? []
  if (closer === ']' && isAddress(address))
    return { before: `[${label}`, value: address, after: closer + end }
  return { before: line[at], value, after: closer + end }
}

function bare(line: string, at: number): Pick<Token, 'before' | 'value' | 'after'> {
  for (const shape of SHAPES) {
    const value = matchAt(shape, line, at)
    const after = value === undefined ? undefined : matchAt(END, line, at + value.length)
    if (value !== undefined && after !== undefined) return { before: '', value, after }
  }
  return { before: '', value: '', after: '' }
}

export function tokensOf(line: string): Token[] {
  const tokens: Token[] = []
  for (let at = 0; at < line.length && tokens.length < MAX_TOKENS; ) {
    const gap = matchAt(GAP, line, at) ?? ''
    const label = matchAt(LABEL, line, at + gap.length) ?? ''
    const start = at + gap.length + label.length
    const { before, value, after } = enclosed(line, start) ?? bare(line, start)
    tokens.push({
      gap,
      before: label + before,
      value: unescapeField(value),
      after,
      label: label || before.slice(1),
    })
    at = Math.max(start + before.length + value.length + after.length, at + 1)
  }
  return tokens
}
