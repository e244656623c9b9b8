// Slow, obvious restatements of the documented rules. Each keeps every charge for ever, works in BigInt and
// answers one question: does this request fit? Everything else in a decision is found by search.
import type { AlgorithmName } from '../../src/index.ts'

export interface Rule {
  algorithm: AlgorithmName
  limit: number
  window: number
  burst?: number
  queue?: number
  resolution?: number
}

export interface Charge {
  time: bigint
  cost: bigint
  /** The limit's size when the charge was made. */
  limit: bigint
  /** The charge takes a place at the end of a queue, even where a refunded one is open. */
  joinsEnd?: boolean
}

export interface Model {
  fits(now: bigint, cost: bigint, limit: bigint): boolean
  delay(now: bigint, limit: bigint, cost: bigint, joinsEnd: boolean): bigint
  /** The costs of the refunded places in a queue whose turn is still to come. */
  vacancies?(now: bigint): bigint[]
  charge(charge: Charge): void
  refund(charge: Charge, now: bigint): void
  /** Takes some units of a charge back. */
  reduce(charge: Charge, units: bigint, now: bigint): void
  /** The units that count, rounded up. */
  used(now: bigint, limit: bigint): bigint
}

const sum = (charges: Charge[]) => charges.reduce((total, { cost }) => total + cost, 0n)
const ceilDiv = (a: bigint, b: bigint) => (a + b - 1n) / b
const max = (a: bigint, b: bigint) => (a > b ? a : b)
const min = (a: bigint, b: bigint) => (a < b ? a : b)

function ledger(usedOf: (charges: Charge[], now: bigint) => bigint): Model {
  let charges: Charge[] = []
  // A search asks about one instant many times.
  const known = new Map<bigint, bigint>()
  function used(now: bigint): bigint {
    if (!known.has(now)) known.set(now, usedOf(charges, now))
    return known.get(now) as bigint
  }
  return {
    fits: (now, cost, limit) => used(now) + cost <= limit,
    delay: () => 0n,
    charge(charge) {
      charges.push(charge)
      known.clear()
    },
    refund(charge) {
      charges = charges.filter((each) => each !== charge)
      known.clear()
    },
    reduce(charge, units) {
      charge.cost -= units
      known.clear()
    },
    used,
  }
}

function slidingLog(window: bigint, resolution: number | undefined): Model {
  // In 1/128 ms, so that window/128 is whole.
  const entryTimes = new Map<Charge, bigint>()
  const entryTime = (charge: Charge) => entryTimes.get(charge) as bigint
  const model = ledger((charges, now) =>
    sum(charges.filter((each) => entryTime(each) > (now - window) * 128n)),
  )
  return {
    ...model,
    charge(charge) {
      const { time, limit } = charge
      const usual = resolution ? BigInt(resolution) * 128n : limit > 128n ? max(window, 128n) : 128n
      const step = model.used(time, limit) >= max(limit, 128n) ? max(usual, window) : usual
      // No entry is earlier than one before it.
      const earlier = [...entryTimes].flatMap(([{ cost }, at]) => (cost > 0n ? [at] : []))
      entryTimes.set(charge, earlier.reduce(max, ceilDiv(time * 128n, step) * step))
      model.charge(charge)
    },
    refund(charge, now) {
      entryTimes.delete(charge)
      model.refund(charge, now)
    },
  }
}

const inWindow = (charges: Charge[], window: bigint, index: bigint) =>
  sum(charges.filter(({ time }) => time / window === index))

function slidingWindow(window: bigint): Model {
  return ledger((charges, now) => {
    const previous = inWindow(charges, window, now / window - 1n)
    const current = inWindow(charges, window, now / window)
    return ceilDiv(previous * (window - (now % window)) + current * window, window)
  })
}

/** Tokens are counted in 1/window, so a millisecond adds `limit` of them. */
function tokenBucket(window: bigint, burst: number | undefined): Model {
  let missing = 0n
  let since = 0n
  const repaidAt = new Map<Charge, bigint>()
  const missingAt = (now: bigint, limit: bigint) => max(0n, missing - (now - since) * limit)
  function reduce(charge: Charge, units: bigint, now: bigint) {
    const notYetRefilled = ceilDiv(max(0n, (repaidAt.get(charge) as bigint) - now) * charge.limit, window)
    missing = max(0n, missingAt(now, charge.limit) - min(units, notYetRefilled) * window)
    since = now
  }
  return {
    fits: (now, cost, limit) => BigInt(burst ?? limit) * window - missingAt(now, limit) >= cost * window,
    delay: () => 0n,
    charge(charge) {
      missing = missingAt(charge.time, charge.limit) + charge.cost * window
      since = charge.time
      repaidAt.set(charge, since + ceilDiv(missing, charge.limit))
    },
    refund: (charge, now) => reduce(charge, charge.cost, now),
    reduce,
    used: (now, limit) => ceilDiv(missingAt(now, limit), window),
  }
}

/** Times are counted in 1/limit ms, so units leave `window` apart. A charge of c is c units in a row. */
function leakyBucket(window: bigint, queue: number | undefined): Model {
  const line: { charge: Charge; leaves: bigint; holder: Charge | undefined }[] = []
  // A reused place is timed back from its end, in whole milliseconds.
  const turnOf = ({ charge: { cost, limit }, leaves }: (typeof line)[number]) =>
    ceilDiv(leaves + cost * window, limit) - (cost * window) / limit
  const vacant = (now: bigint, cost: bigint) =>
    line.filter((each) => !each.holder && each.charge.cost >= cost && turnOf(each) >= now)
  const nextTurn = (now: bigint, limit: bigint) => {
    const last = line.at(-1)
    return max(now * limit, last ? last.leaves + last.charge.cost * window : 0n)
  }
  const waiting = (leaves: bigint, units: bigint, time: bigint) =>
    leaves > time ? units : max(0n, units - 1n - (time - leaves) / window)
  return {
    fits(now, cost, limit) {
      const ahead = line.reduce((all, each) => all + waiting(each.leaves, each.charge.cost, now * limit), 0n)
      return ahead + waiting(nextTurn(now, limit), cost, now * limit) <= BigInt(queue ?? limit)
    },
    vacancies: (now) => vacant(now, 1n).map(({ charge }) => charge.cost),
    delay(now, limit, cost, joinsEnd) {
      const [place] = joinsEnd ? [] : vacant(now, cost)
      return (place ? turnOf(place) : ceilDiv(nextTurn(now, limit), limit)) - now
    },
    charge(charge) {
      const [place] = charge.joinsEnd ? [] : vacant(charge.time, charge.cost)
      if (place) place.holder = charge
      else line.push({ charge: { ...charge }, leaves: nextTurn(charge.time, charge.limit), holder: charge })
    },
    refund(charge) {
      const wasLast = line.at(-1)?.holder === charge
      for (const place of line) if (place.holder === charge) place.holder = undefined
      while (wasLast && line.length > 0 && !line.at(-1)?.holder) line.pop()
    },
    // Only the last place can shrink, since those behind any other have been told their turns.
    reduce(charge, units) {
      const last = line.at(-1)
      if (last?.holder !== charge) return
      last.charge.cost -= units
      if (last.charge.cost === 0n) line.pop()
    },
    used: (now, limit) => ceilDiv(nextTurn(now, limit) - now * limit, window),
  }
}

export function modelOf(rule: Rule): Model {
  const window = BigInt(rule.window)
  const models: Record<AlgorithmName, () => Model> = {
    'sliding-log': () => slidingLog(window, rule.resolution),
    'sliding-window': () => slidingWindow(window),
    'fixed-window': () => ledger((charges, now) => inWindow(charges, window, now / window)),
    'token-bucket': () => tokenBucket(window, rule.burst),
    'leaky-bucket': () => leakyBucket(window, rule.queue),
    concurrency: () => ledger((charges, now) => sum(charges.filter(({ time }) => now < time + window))),
  }
  const model = models[rule.algorithm]()
  return { ...model, fits: (now, cost, limit) => limit > 0n && model.fits(now, cost, limit) }
}

const NEVER = 2n ** 56n

/** The least whole number for which `holds`, once true, stays true. */
function least(holds: (value: bigint) => boolean): number {
  if (holds(0n)) return 0
  if (!holds(NEVER)) return Infinity
  let high = 1n
  while (!holds(high)) high *= 16n
  let low = high / 16n
  while (high - low > 1n) {
    const middle = (low + high) / 2n
    if (holds(middle)) high = middle
    else low = middle
  }
  return Number(high)
}

const DAY = 86_400_000
const MOST_USED = BigInt(Number.MAX_SAFE_INTEGER)

/** One key under several limits and a ban. */
export function modelKey(rules: Rule[], banSteps: number[] = []) {
  const models = rules.map(modelOf)
  let bannedUntil = 0
  let offences = 0
  const counts = rules.flatMap(({ algorithm }, i) => (algorithm === 'concurrency' ? [] : [i]))

  /** Records work that has been done, whatever the limits and the ban say. */
  function charge(time: number, units: number, sizes: number[]) {
    for (const i of counts) {
      const [now, limit] = [BigInt(time), BigInt(sizes[i])]
      const cost = min(BigInt(units), MOST_USED - models[i].used(now, limit))
      if (cost > 0n) models[i].charge({ time: now, cost, limit, joinsEnd: true })
    }
  }

  function usage(time: number, sizes: number[]) {
    return models.map((model, i) => {
      const [now, limit] = [BigInt(time), BigInt(sizes[i])]
      return {
        limit: sizes[i],
        used: Number(model.used(now, limit)),
        remaining: least((more) => !model.fits(now, more + 1n, limit)),
        resetMs: least((wait) => model.used(now + wait, limit) === 0n),
      }
    })
  }

  function decide(time: number, units: number, sizes: number[], take: boolean, reserves = false) {
    const now = BigInt(time)
    const limits = sizes.map(BigInt)
    const vacancies = (i: number) => (reserves ? [] : (models[i].vacancies?.(now) ?? []))
    const allFit = (at: bigint, cost: bigint) =>
      models.every(
        (model, i) =>
          model.fits(at, cost, limits[i]) || (cost > 0n && vacancies(i).some((room) => room >= cost)),
      )
    const leftOf = (model: Model, i: number) =>
      least((more) => !model.fits(now, more + 1n, limits[i])) + vacancies(i).length
    const passes = (at: bigint, cost: bigint) => at >= bannedUntil && allFit(at, cost)
    const cost = BigInt(units)
    const allowed = passes(now, cost)
    const possible = allFit(NEVER, cost)
    const delays = models.map((model, i) =>
      allowed && units > 0 ? Number(model.delay(now, limits[i], cost, reserves)) : 0,
    )
    const charges =
      take && allowed && units > 0
        ? limits.map((limit) => ({ time: now, cost, limit, joinsEnd: reserves }))
        : []
    for (const [i, charge] of charges.entries()) models[i].charge(charge)
    if (take && !allowed && possible && time >= bannedUntil && banSteps.length > 0) {
      if (time >= bannedUntil + Math.max(DAY, ...banSteps)) offences = 0
      bannedUntil = time + banSteps[Math.min(offences++, banSteps.length - 1)]
    }
    const untilWhole = models.map((model, i) => {
      const whole = BigInt(least((more) => !model.fits(NEVER, more + 1n, limits[i])))
      return least((wait) => model.fits(now + wait, whole, limits[i]))
    })
    const decision = {
      allowed,
      reason: allowed ? 'ok' : time < bannedUntil ? 'banned' : possible ? 'limit' : 'too-costly',
      remaining: time < bannedUntil ? 0 : Math.min(...models.map(leftOf)),
      retryAfterMs: allowed ? 0 : least((wait) => passes(now + wait, cost)),
      resetMs: Math.max(bannedUntil - time, ...untilWhole),
      delayMs: Math.max(...delays),
    }
    const refund = (at: number) => {
      for (const [i, charge] of charges.splice(0).entries()) models[i].refund(charge, BigInt(at))
    }
    const settle = (at: number, actual: number) => {
      if (actual > units) charge(at, actual - units, sizes)
      if (actual < units)
        for (const i of counts) models[i].reduce(charges[i], BigInt(units - actual), BigInt(at))
    }
    return { decision, refund, settle }
  }

  return { decide, charge, usage }
}
