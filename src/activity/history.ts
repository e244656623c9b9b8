import type { Report } from './recorder.ts'
import { type MetricsSnapshot, mergeSnapshots } from './snapshot.ts'
import { type ClientCounts, Tally } from './tally.ts'

const CLIENTS_A_STEP = 100

export interface Period {
  readonly start: number
  readonly stepMs: number
  /** What was counted in each step, oldest first. */
  readonly steps: readonly MetricsSnapshot[]
  readonly clients: ClientCounts[]
  readonly shadowed: ClientCounts[]
}

interface Step {
  counts: MetricsSnapshot
  readonly clients: Tally
  readonly shadowed: Tally
}

/** The last few steps of time. */
export class History {
  readonly #stepMs: number
  readonly #length: number
  readonly #steps = new Map<number, Step>()

  constructor(stepMs: number, length: number) {
    this.#stepMs = stepMs
    this.#length = length
  }

  add({ time, clients, shadowed }: Report, increase: MetricsSnapshot): void {
    const index = Math.floor(time / this.#stepMs)
    const step = this.#steps.get(index) ?? this.#begin(index)
    step.counts = mergeSnapshots([step.counts, increase])
    step.clients.addAll(clients)
    step.shadowed.addAll(shadowed)
  }

  until(now: number): Period {
    const first = Math.floor(now / this.#stepMs) - this.#length + 1
    const steps = Array.from({ length: this.#length }, (_, offset) => this.#steps.get(first + offset))
    const sum = (part: 'clients' | 'shadowed'): ClientCounts[] => {
      const whole = new Tally(CLIENTS_A_STEP * this.#length)
      for (const step of steps) whole.addAll(step?.[part].all ?? [])
      return whole.all
    }
    return {
      start: first * this.#stepMs,
      stepMs: this.#stepMs,
      steps: steps.map((step) => step?.counts ?? mergeSnapshots([])),
      clients: sum('clients'),
      shadowed: sum('shadowed'),
    }
  }

  #begin(index: number): Step {
    for (const old of this.#steps.keys()) if (old <= index - this.#length) this.#steps.delete(old)
    const step = {
      counts: mergeSnapshots([]),
      clients: new Tally(CLIENTS_A_STEP),
      shadowed: new Tally(CLIENTS_A_STEP),
    }
    this.#steps.set(index, step)
    return step
  }
}
