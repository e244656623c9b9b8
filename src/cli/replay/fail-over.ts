import { show } from '../../base/errors.ts'
import { isOfChange, MEASURES, type Threshold } from '../../replay/fail-over.ts'
import { UsageError } from '../wrong-call.ts'

function problemWith(max: string): string | undefined {
  if (/^\d{1,15}$/.test(max)) return undefined
  if (/^\d{1,9}(?:\.\d{1,9})?%$/.test(max))
    return Number.parseFloat(max) < 100 ? undefined : 'No share can be over that, so give one under 100%.'
  if (/^\d*\.\d+$/.test(max)) return 'A count is a whole number, and a share ends in %, as in 0.5%.'
  return 'Write a count such as 100 or a share such as 0.5%, alone or after a measure, as in clients-refused=10.'
}

export function readThreshold(text: string): Threshold {
  const [, name = 'refused', max] = /^(?:([^=]*)=)?(.*)$/s.exec(text) as RegExpExecArray
  const measure = MEASURES.find((each) => each === name)
  const problem = measure ? problemWith(max) : `Before = it takes one of: ${MEASURES.join(', ')}.`
  if (measure && !problem) return { measure, max }
  throw new UsageError(`--fail-over is ${show(text)}. ${problem}`)
}

/** A threshold that nothing could ever pass would leave a CI job green for good. */
export function checkThresholds(thresholds: readonly Threshold[], hasChange: boolean): void {
  const idle = !hasChange && thresholds.find(isOfChange)
  if (idle) throw new UsageError(`--fail-over ${idle.measure} needs --compare, or a limit in shadow mode.`)
}
