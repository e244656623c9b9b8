import { createRecord } from '../record.ts'
import type { Format } from './format.ts'
import { LATEST_TIME } from './time.ts'
import { timeProblem } from './values.ts'

const LINE = /^(\S{1,256})\s+([^\s/]\S{0,255})\s+(\d+)$/

/** `ID ADDRESS MILLISECONDS`, for traffic made by hand or by a script. Any word may stand for the client. */
export const simpleFormat: Format = {
  name: 'simple',
  parse(line) {
    const match = LINE.exec(line)
    if (!match) return undefined
    const time = Number(match[3])
    if (time > LATEST_TIME) return timeProblem(match[3])
    const record = createRecord(time, match[2])
    record.id = match[1]
    return record
  },
}
