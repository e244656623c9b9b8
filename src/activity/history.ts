import { addCount, type Counts } from './counts.ts'
import { floorTo, STEPS, startOf } from './ranges.ts'
import { Tops, type TopsData, type TopsSize } from './tops/tops.ts'

/** What is kept of a step that has ended. */
export const KEPT: TopsSize = { rows: 100, agents: 30, agentRows: 6 }
/** How long after it has left a range a step keeps its detail, for a reader whose clock is behind. */
const MARGIN_MS = 30_000

/** `History` as plain data. */
export interface HistoryData {
  readonly names: readonly string[]
  /** Each step's time, and then pairs of an index in `names` and a count. */
  readonly counts: readonly (readonly number[])[]
  readonly tops: readonly (readonly [time: number, tops: TopsData])[]
}

export function* stepsOf({ names, counts }: HistoryData): Iterable<[time: number, counts: Counts]> {
  for (const step of counts) {
    const table: Counts = new Map()
    for (let at = 1; at < step.length; at += 2) table.set(names[step[at]], step[at + 1])
    yield [step[0], table]
  }
}

function fits(data: TopsData, { rows, agents, agentRows }: TopsSize): boolean {
  const { clients, users, networks, routes, shadowed } = data
  // Folded routes come on top of a list's size.
  const slack = (size: number): number => size + Math.max(2, size >> 2) + 1
  return (
    [clients, users, networks, shadowed].every((list) => list.rows.length <= rows) &&
    routes.rows.length <= slack(rows) &&
    data.agents.rows.length <= agents &&
    data.agents.rows.every((agent) => agent[4].length <= slack(agentRows) && agent[5].length <= agentRows)
  )
}

/** Counts and top lists by step of time. Only a step in which something happened takes memory. */
export class History {
  readonly #stepMs: number
  readonly #topsMs: number
  readonly #counts = new Map<number, Counts>()
  readonly #tops = new Map<number, TopsData>()
  /** The step that was added to last. It has room for many more names than the others. */
  #open: { readonly time: number; readonly tops: Tops } | undefined

  constructor(stepMs: number, topsMs: number) {
    this.#stepMs = stepMs
    this.#topsMs = topsMs
  }

  get isEmpty(): boolean {
    return this.#counts.size === 0 && this.#tops.size === 0 && !this.#open
  }

  addCounts(time: number, counts: Counts): void {
    if (counts.size === 0) return
    const start = floorTo(time, this.#stepMs)
    const step = this.#counts.get(start) ?? new Map()
    this.#counts.set(start, step)
    for (const [name, count] of counts) addCount(step, name, count)
  }

  addTops(time: number, data: TopsData): void {
    const start = floorTo(time, this.#topsMs)
    if (this.#open?.time !== start) {
      this.#closeStep()
      const earlier = this.#tops.get(start)
      if (!earlier && fits(data, KEPT)) return void this.#tops.set(start, data)
      this.#tops.delete(start)
      this.#open = { time: start, tops: earlier ? new Tops().addAll(earlier) : new Tops() }
    }
    this.#open.tops.addAll(data)
  }

  addAll(data: HistoryData): this {
    for (const [time, counts] of stepsOf(data)) this.addCounts(time, counts)
    for (const [time, tops] of data.tops) this.addTops(time, tops)
    return this
  }

  forgetBefore(start: number): void {
    if (this.#open && this.#open.time < start) this.#open = undefined
    for (const steps of [this.#counts, this.#tops])
      for (const time of steps.keys()) if (time < start) steps.delete(time)
  }

  /** Bounds a history that waits to be added to all three ranges: each step becomes as long as those still need it. */
  coarsen(now: number): void {
    this.forgetBefore(startOf('24h', now))
    const coarse = (time: number, step: 'stepMs' | 'sharedTopsMs'): number => {
      if (time >= startOf('2m', now) - MARGIN_MS) return time
      return floorTo(time, STEPS[time >= startOf('1h', now) - MARGIN_MS ? '1h' : '24h'][step])
    }
    for (const [time, counts] of [...this.#counts]) {
      if (coarse(time, 'stepMs') === time) continue
      this.#counts.delete(time)
      this.addCounts(coarse(time, 'stepMs'), counts)
    }
    for (const time of [...this.#tops.keys()]) {
      const tops = this.#tops.get(time)
      if (!tops || coarse(time, 'sharedTopsMs') === time) continue
      this.#tops.delete(time)
      this.addTops(coarse(time, 'sharedTopsMs'), tops)
    }
  }

  /** `keeps` chooses the counts by name. */
  data(size: TopsSize, keeps: (name: string) => boolean = () => true): HistoryData {
    const indexes = new Map<string, number>()
    const counts = Array.from(this.#counts, ([time, table]) => {
      const step = [time]
      for (const [name, count] of table) {
        if (!keeps(name)) continue
        if (!indexes.has(name)) indexes.set(name, indexes.size)
        step.push(indexes.get(name) as number, Number.isInteger(count) ? count : Number(count.toFixed(4)))
      }
      return step
    })
    const tops = Array.from(this.#tops, ([time, data]): [number, TopsData] => [
      time,
      fits(data, size) ? data : new Tops().addAll(data).data(size),
    ])
    if (this.#open) tops.push([this.#open.time, this.#open.tops.data(size)])
    return { names: [...indexes.keys()], counts, tops }
  }

  #closeStep(): void {
    if (this.#open) this.#tops.set(this.#open.time, this.#open.tops.data(KEPT))
    this.#open = undefined
  }
}
