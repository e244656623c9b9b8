import { readDuration } from '../../base/duration.ts'
import { show } from '../../base/errors.ts'
import { figure } from '../../page/words.ts'
import { UsageError } from '../wrong-call.ts'

export function readDurationFlag(text: string | undefined): string | undefined {
  try {
    if (text !== undefined) readDuration(text, [])
    return text
  } catch {
    const fix = 'Write a number and a unit, such as 15m or 7d, or leave it out for no end.'
    throw new UsageError(`--duration is ${show(text)}. ${fix}`, 'INVALID_DURATION')
  }
}

export function readCountFlag(text: string, most: number): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text)
  throw new UsageError(`--count is ${show(text)}. Write a whole number from 1 to ${figure(most)}.`)
}
