import { totalmem } from 'node:os'
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { HeadgateError } from '../base/errors.ts'
import { counted, figure } from '../page/words.ts'

const MIB = 2 ** 20
const REQUESTS_A_LOOK = 2048
/** V8 gives up on a heap that stays over 80% full. The gap between the two keeps collections rare. */
const COLLECT_AT = 0.78
const STOP_AT = 0.7
const MACHINE_SHARE = 0.85
/** The most that V8 keeps of its limit for new objects. */
const YOUNG_BYTES = 192 * MIB

/** Sizes in bytes. */
export interface MemoryGauge {
  readonly heapLimit: number
  readonly machineLimit: number
  /** What long-lived objects take, garbage included until `collect` has run. */
  heapUsed(): number
  processUsed(): number
  collect(): void
}

function heapLimit(): number {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`
  const given = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1])
  const whole = getHeapStatistics().heap_size_limit
  return given > 0 ? Math.min(whole, given * MIB) : whole - Math.min(YOUNG_BYTES, whole / 8)
}

function processGauge(): MemoryGauge {
  return {
    heapLimit: heapLimit(),
    machineLimit: Math.min(totalmem(), process.constrainedMemory() || Infinity),
    heapUsed: () =>
      getHeapSpaceStatistics().reduce(
        (sum, space) => (space.space_name.startsWith('new_') ? sum : sum + space.space_used_size),
        0,
      ),
    processUsed: process.memoryUsage.rss,
    collect() {
      setFlagsFromString('--expose-gc')
      runInNewContext('gc')()
    },
  }
}

const inMib = (bytes: number): number => Math.round(bytes / MIB)

/** A replay forgets no client, so this stops one that outgrows its memory while it can still say why. */
export class MemoryWatch {
  readonly #requests: number
  readonly #gauge: MemoryGauge
  #nextLook = REQUESTS_A_LOOK

  constructor(requests: number, gauge: MemoryGauge = processGauge()) {
    this.#requests = requests
    this.#gauge = gauge
  }

  /** `done` is how many requests have been replayed. */
  check(done: number): void {
    if (done < this.#nextLook) return
    this.#nextLook = done + REQUESTS_A_LOOK
    const gauge = this.#gauge
    const { heapLimit, machineLimit } = gauge
    if (gauge.processUsed() > machineLimit * MACHINE_SHARE)
      this.#stop(done, `this machine's ${figure(inMib(machineLimit))} MiB`, 'Use one with more memory')
    if (gauge.heapUsed() < heapLimit * COLLECT_AT) return
    gauge.collect()
    if (gauge.heapUsed() < heapLimit * STOP_AT) return
    const enough = inMib(heapLimit * Math.max(2, (1.25 * this.#requests) / done))
    this.#stop(
      done,
      `Node's heap of ${figure(inMib(heapLimit))} MiB`,
      `Raise it with NODE_OPTIONS=--max-old-space-size=${enough}`,
    )
  }

  #stop(done: number, room: string, fix: string): never {
    const place = `The replay stopped after ${figure(done)} of ${counted(this.#requests, 'request')}`
    throw new HeadgateError(
      'REPLAY_OUT_OF_MEMORY',
      `${place}: the counts of its clients have nearly filled ${room}, and to forget any would hide refusals. ${fix}, or replay a shorter period.`,
    )
  }
}
