// Finds the time of a request among the columns of a sample.
import { show } from '../../../base/errors.ts'
import { masked } from '../../read/secrets.ts'
import { CLOCK_ALONE, DATE_ALONE, type DateOrder } from '../dates.ts'
import { readTime } from '../time.ts'
import { type Column, holds, isFilled, labelled, preferring } from './columns.ts'

export interface TimeChoice {
  time: Column
  /** Where the date has a column of its own. */
  date?: Column
  dates: DateOrder | undefined
  /** The text and the time of each row. */
  stamps: string[]
  times: (number | undefined)[]
}

const TIME_LABEL = /time|date|\b(?:ts|t|at|when|msec|epoch|start|created)\b/
const PLAIN_TIME_LABEL =
  /^(?:(?:req|request|event|log|start) )?(?:time ?stamp|time|date ?time|date|ts|start)$/
const NOT_A_TIME_LABEL = /\b(?:id|bytes|size|length|duration|port|pid)\b/
const ZONE =
  /[+-](?!00:?00)\d\d:?\d\d\b|\b(?:[ECMP][SD]T|[CEW]ES?T|[BIJK]ST|AE[SD]T|(?:Africa|America|Asia|Australia|Europe|Pacific)\/\w+)\b/
const FIGURE = /^\d+(?:[.,]\d+)?$/
/** A bare number is taken for a time only between these years. */
const [EARLIEST, LATEST] = [Date.UTC(2001, 8, 9), Date.UTC(2050, 0)]
const YEAR_MS = 366 * 86_400_000
/** The times of one request, such as its start and the moment it was logged, are this close. */
const SAME_REQUEST_MS = 300_000

const known = (times: readonly (number | undefined)[]): number[] => times.filter((time) => time !== undefined)

function ordersFor(time: Column, stamp: string): (DateOrder | undefined)[] {
  if (!FIGURE.test(stamp)) return [undefined, 'dmy', 'mdy', 'ymd']
  return /^\d{5}[.,]/.test(stamp) && TIME_LABEL.test(time.label) ? ['serial'] : [undefined, 'ymd']
}

const isFigure = ({ stamps }: TimeChoice): boolean =>
  stamps.filter((stamp) => FIGURE.test(stamp)).length > stamps.length / 2

function isPlausible(choice: TimeChoice): boolean {
  const { time, times } = choice
  if (!isFigure(choice)) return true
  const sorted = known(times).sort((a, b) => a - b)
  const [low, high] = [0.1, 0.9].map((share) => sorted[Math.floor(sorted.length * share)])
  // Ids of the same length as a time are spread far wider than the lines of one log.
  const isClose = TIME_LABEL.test(time.label) || high - low < YEAR_MS
  return low >= EARLIEST && high < LATEST && isClose && !NOT_A_TIME_LABEL.test(time.label)
}

/** Each way of reading a column that fits as many rows as any other. */
function readingsOf(time: Column, date?: Column): TimeChoice[] {
  const stamps = time.values.map((value, row) =>
    date ? `${date.values[row].replace(/[ T]\d\d?:.*/, '')} ${value}` : value.replace(/^\[|\]$/g, ''),
  )
  const example = stamps[time.values.indexOf(time.filled[time.filled.length >> 1])]
  const orders = ordersFor(time, example)
  const readsAny = (dates?: DateOrder): boolean =>
    [example, ...stamps.slice(0, 5)].some((stamp) => readTime(stamp, dates) !== undefined)
  const readings = orders
    .filter(readsAny)
    .map((dates) => ({ time, date, dates, stamps, times: stamps.map((stamp) => readTime(stamp, dates)) }))
    .filter((reading) => known(reading.times).length > stamps.length / 2 && isPlausible(reading))
  const most = Math.max(...readings.map(({ times }) => known(times).length))
  const best = readings.filter(({ times }) => known(times).length === most)
  // No country writes the month first with dots.
  const isDotted = /^\d\d?\.\d\d?\.\d{4}/.test(example)
  return preferring(best, ({ dates }) => dates === undefined || (isDotted && dates === 'dmy')).slice()
}

function agree(a: TimeChoice, b: TimeChoice): boolean {
  const near = a.times.filter((time, row) => Math.abs((time ?? 0) - (b.times[row] ?? 0)) <= SAME_REQUEST_MS)
  return a.time !== b.time && near.length >= a.times.length * 0.9
}

/** Of several times of one request, the one at which it came. A collector's stamp stands first and is later. */
function arrival(choices: readonly TimeChoice[]): TimeChoice {
  const seconds = ({ times }: TimeChoice): number =>
    times.reduce<number>((sum, time, row) => {
      const other = choices[0].times[row]
      return time === undefined || other === undefined
        ? sum
        : sum + Math.floor(time / 1000) - Math.floor(other / 1000)
    }, 0)
  const earliest = Math.min(...choices.map(seconds))
  const early = choices.filter((choice) => seconds(choice) === earliest)
  const own = preferring(early, ({ time }) => time.name !== '1')
  return preferring(own, ({ times }) => known(times).some((time) => time % 1000 !== 0))[0]
}

export function findTimes(all: readonly Column[]): readonly TimeChoice[] {
  const columns = all.filter((column) => isFilled(column))
  const isDate = (value: string): boolean =>
    DATE_ALONE.test(value.replace(/[ T]0?0:00(?::00(?:\.0+)?)?Z?$/, ''))
  const dates = columns.filter((column) => holds(column, isDate))
  const clocks = columns.filter((column) => holds(column, (value) => CLOCK_ALONE.test(value)))
  const split = dates.flatMap((date) => clocks.flatMap((clock) => readingsOf(clock, date)))
  const whole = columns.filter((column) => split.length === 0 || !dates.includes(column))
  const found = [...split, ...whole.flatMap((column) => readingsOf(column))]
  const likely = preferring(found, (choice) => TIME_LABEL.test(choice.time.label) || !isFigure(choice))
  const plain = preferring(likely, ({ time }) => PLAIN_TIME_LABEL.test(time.label))
  const agreeing = [found, likely, plain].find(
    ([first, ...rest]) => first && rest.every((each) => agree(first, each)),
  )
  return agreeing ? [arrival(agreeing)] : plain
}

/** A zone other than UTC in the time's heading, in the field after it, or in a field that is named for it. */
export function zoneApart(time: Column, columns: readonly Column[]): string | undefined {
  const next = columns[columns.indexOf(time) + 1]
  const fields = columns.filter((column) => column === next || /zone$|\btz$/.test(column.label))
  return (
    ZONE.exec(time.name)?.[0] ??
    fields.map(({ filled: [value = ''] }) => value).find((value) => ZONE.exec(value)?.[0] === value)
  )
}

/** Why a column that is named like a time could not be read as one. */
export function timeTrouble(columns: readonly Column[]): string | undefined {
  const named = columns.filter((column) => isFilled(column) && labelled(/time|date/)(column))
  const [column] = preferring(named, labelled(PLAIN_TIME_LABEL))
  if (!column) return undefined
  const [value] = column.filled
  let cause = 'is not a date and time in any known spelling'
  if (/^[\d.,]+E\+\d+$/i.test(value)) cause = 'a spreadsheet has rounded. Export that column as text'
  else if (DATE_ALONE.test(value) || /^\d{5}$/.test(value)) cause = 'has no time of day'
  else if (CLOCK_ALONE.test(value)) cause = 'has no date'
  else if (/\d [A-Z]{3,5}$/.test(value)) cause = 'names its zone. Write the zone as an offset, such as +01:00'
  return `${show(column.name)} holds ${show(masked(value))}, which ${cause}.`
}
