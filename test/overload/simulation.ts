// Open-loop traffic against a model of an app, on a clock of its own.
import { Capacity } from '../../src/features/overload/capacity.ts'
import { EventLoop } from '../../src/features/overload/event-loop.ts'
import { seededRandom } from '../support/random.ts'

export interface Flow {
  route?: string
  /** 0 is low, and 2 critical. */
  rank?: 0 | 1 | 2
  /** Requests a second, at each time in milliseconds. */
  rate: number | ((time: number) => number)
  /** How long the work takes. `draw` gives an exponential variate with a mean of 1. */
  ms: number | ((time: number, draw: () => number) => number)
  /** It needs none of the pool's places. */
  isFree?: boolean
}

export interface Outcome {
  flow: Flow
  sentAt: number
  /** Absent if it was shed. */
  ms?: number
}

function arrivals(flows: Flow[], seconds: number, seed: number) {
  const { next } = seededRandom(seed)
  const draw = () => -Math.log(1 - next())
  const all: (Outcome & { workMs: number })[] = []
  for (const flow of flows) {
    const { rate, ms } = flow
    for (let time = 0; time < seconds * 1000; ) {
      const perSecond = typeof rate === 'number' ? rate : rate(time)
      time += perSecond > 0 ? (1000 * draw()) / perSecond : 10
      if (perSecond > 0 && time < seconds * 1000)
        all.push({ flow, sentAt: time, workMs: typeof ms === 'number' ? ms : ms(time, draw) })
    }
  }
  return all.sort((a, b) => a.sentAt - b.sentAt)
}

/** An app whose requests queue for one of `size` places, as for a database's connections. */
export function onPool(size: number, flows: Flow[], seconds: number, seed = 1): Outcome[] {
  const capacity = new Capacity()
  const freeAt = Array(size).fill(0)
  const running: { endsAt: number; stop(): void }[] = []
  const requests = arrivals(flows, seconds, seed)
  for (const request of requests) {
    const { flow, sentAt, workMs } = request
    while (running.length > 0 && running[running.length - 1].endsAt <= sentAt) running.pop()?.stop()
    const route = capacity.routeFor(`GET/${flow.route ?? ''}`, sentAt)
    if (capacity.sheds(route, flow.rank ?? 1, sentAt)) continue
    const ticket = capacity.reserve(route, sentAt)
    capacity.start(route, ticket, sentAt)
    const place = freeAt.indexOf(Math.min(...freeAt))
    const endsAt = (flow.isFree ? sentAt : Math.max(sentAt, freeAt[place])) + workMs
    if (!flow.isFree) freeAt[place] = endsAt
    request.ms = endsAt - sentAt
    const after = running.findLastIndex((each) => each.endsAt > endsAt)
    running.splice(after + 1, 0, { endsAt, stop: () => capacity.stop(route, ticket, 200, endsAt) })
  }
  return requests
}

const SHED_MS = 0.1

/** An app whose handlers hold the event loop. Node reads every open connection in a turn, and accepts one new one. */
export function onLoop(connections: 'kept' | 'new', flows: Flow[], seconds: number, seed = 1): Outcome[] {
  let now = 0
  let afterTurn: (() => void) | undefined
  const loop = new EventLoop(
    () => now,
    (callback) => {
      afterTurn = callback
    },
  )
  const requests = arrivals(flows, seconds, seed)
  let accepted: typeof requests = []
  for (let next = 0; next < requests.length || accepted.length > 0; now += 0.01) {
    if (!afterTurn && accepted.length === 0) now = Math.max(now, requests[next].sentAt)
    const ready = accepted
    accepted = []
    if (connections === 'kept') while (requests[next]?.sentAt <= now) ready.push(requests[next++])
    else if (requests[next]?.sentAt <= now) {
      accepted = [requests[next++]]
      loop.noteConnection()
    }
    for (const request of ready) {
      const rank = request.flow.rank ?? 1
      if (loop.sheds(rank, now)) now += SHED_MS
      else {
        loop.admit(rank)
        now += request.workMs
        request.ms = now - request.sentAt
      }
    }
    const ending = afterTurn
    afterTurn = undefined
    ending?.()
  }
  return requests
}

/** Of the requests that were sent in a stretch of seconds. */
export function summary(
  outcomes: Outcome[],
  { from = 0, to = Infinity, flow = undefined as Flow | undefined, withinMs = 500 } = {},
) {
  const some = outcomes.filter(
    (each) => each.sentAt >= from * 1000 && each.sentAt < to * 1000 && (flow ?? each.flow) === each.flow,
  )
  const inTime = some.filter(({ ms = Infinity }) => ms <= withinMs).length
  const seconds = (some[some.length - 1].sentAt - some[0].sentAt) / 1000
  return {
    shed: some.filter(({ ms }) => ms === undefined).length / some.length,
    inTime: inTime / some.length,
    inTimeEachSecond: inTime / seconds,
  }
}
