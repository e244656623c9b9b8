import { type Duration, readBanDuration, readDuration } from '../base/duration.ts'
import { FieldError, type FieldPath, wrongValue } from '../base/errors.ts'
import { readChoice, readList, readObject, readWhole } from '../base/fields.ts'
import type { Meter } from './algorithms/algorithm.ts'
import { isQueue } from './algorithms/buckets.ts'
import { CALENDAR_MS, readAnchor } from './calendar.ts'
import {
  calendarUnitOf,
  type MeterMaker,
  readSize,
  readWindow,
  type Sizing,
  WINDOW_FIELDS,
  type WindowOptions,
} from './meter.ts'
import { defaultTiers, type PresetName, presets, type Tiers } from './presets.ts'
import { type Budget, banSpaceOf, type StoreFailureMode } from './store.ts'

/** The options that a limiter and a policy's named limit share. */
export interface BudgetOptions extends WindowOptions {
  /** A starting point for `limit`, `window` and `ban`. Fields given beside it win. */
  preset?: PresetName
  /** Several limits that are all charged, or none. */
  limits?: readonly WindowOptions[]
  /** How long the first refusal bans a key. A list escalates; `false` drops a preset's ban. */
  ban?: Duration | readonly Duration[] | false
  /** What each plan multiplies the limit by. `true` is free 1, plus 2, pro 5 and enterprise 10. */
  tiers?: Tiers | boolean
  /** Calendar quotas: how long each period's total is kept. With several `limits`, that of the longest. */
  history?: Duration
  /** What to do while a shared store does not answer. Default `'local'`: go on limiting in this process. */
  onStoreFailure?: StoreFailureMode
}

export const BUDGET_FIELDS: readonly string[] = [
  ...WINDOW_FIELDS,
  'preset',
  'limits',
  'ban',
  'tiers',
  'onStoreFailure',
  'history',
]

const MAX_KEPT_PERIODS = 1000

export interface MeteredBudget extends Budget {
  readonly meters: readonly Meter[]
  /** The options that each meter was made from. */
  readonly windows: readonly WindowOptions[]
  /** Whether one of its limits is a leaky bucket. */
  readonly hasQueue: boolean
  /** The meter whose totals `history` keeps. */
  readonly historyMeter: Meter | undefined
  /** The meters for one call, which may set the limit's size and anchor, and name a tier. It checks them. */
  metersFor(limit: unknown, tier: string | undefined, anchor?: unknown): readonly Meter[]
  /** The same for one checked sizing of each window. */
  sized(sizings: readonly Sizing[], tier: string | undefined): readonly Meter[]
}

export function readCost(cost: unknown, path: FieldPath): number {
  return readWhole(cost, path, 0, 'INVALID_COST')
}

export function readFailureMode(value: unknown, path: FieldPath): StoreFailureMode {
  return readChoice(value ?? 'local', path, ['local', 'allow', 'deny'])
}

function readTiers(tiers: BudgetOptions['tiers'], path: FieldPath): [string, number][] {
  if (tiers === false) return []
  const table = Object.entries(tiers === true || tiers === undefined ? defaultTiers : readObject(tiers, path))
  return table.map(([tier, scale]) => {
    if ((scale as unknown) === 'unlimited') return [tier, Infinity]
    if (!(typeof scale === 'number' && scale >= 0)) wrongValue([...path, tier], scale, 'a number, 0 or more')
    return [tier, scale]
  })
}

/** Each window's options, with what it inherits, and where it is written. */
export function windowsOf(options: BudgetOptions, path: FieldPath): [WindowOptions, FieldPath][] {
  const { limits, algorithm, anchor } = options
  if (limits === undefined) return [[options, path]]
  if (!Array.isArray(limits) || limits.length === 0) {
    wrongValue([...path, 'limits'], limits, 'a list of one or more { limit, window }')
  }
  const hasMonth = limits.some((entry) => entry?.window === 'month')
  const isShared = (field: string): boolean => field === 'algorithm' || (field === 'anchor' && hasMonth)
  const stray = WINDOW_FIELDS.find((field) => !isShared(field) && options[field] !== undefined)
  if (stray) throw new FieldError('INVALID_OPTION', [...path, stray], 'belongs in an entry of limits.')
  return readList<WindowOptions, [WindowOptions, FieldPath]>(limits, [...path, 'limits'], (entry, at) => [
    {
      algorithm,
      anchor: entry?.window === 'month' ? anchor : undefined,
      ...readObject(entry, at, WINDOW_FIELDS),
    },
    at,
  ])
}

/** How long totals are kept, and the index of the window that they are of. */
function readHistory(history: unknown, windows: WindowOptions[], path: FieldPath): [number, number] {
  if (history === undefined) return [0, -1]
  const keepMs = readDuration(history, path)
  const lengths = windows.map(calendarUnitOf).map((unit) => (unit ? CALENDAR_MS[unit] : 0))
  const longest = Math.max(...lengths)
  if (longest === 0) throw new FieldError('INVALID_OPTION', path, 'needs a window of day, week or month.')
  if (keepMs > MAX_KEPT_PERIODS * longest) wrongValue(path, history, 'no longer than 1,000 of its periods')
  return [keepMs, lengths.indexOf(longest)]
}

export function readBudget(given: BudgetOptions, path: FieldPath, name: string): MeteredBudget {
  const options = { ...given }
  if (given.preset !== undefined) {
    const preset =
      presets[readChoice(given.preset, [...path, 'preset'], Object.keys(presets) as PresetName[])]
    options.ban ??= preset.ban
    if (!given.limits) {
      options.limit ??= preset.limit
      options.window ??= preset.window
    }
  }
  const windows = windowsOf(options, path)
  const windowOptions = windows.map(([each]) => each)
  const [keepMs, kept] = readHistory(options.history, windowOptions, [...path, 'history'])
  const spaces = new Set<string>()
  const makers: MeterMaker[] = windows.map(([each, at], index) =>
    readWindow(each, at, name, spaces, index === kept ? keepMs : 0),
  )
  const meters = makers.map((make) => make())
  const scales = new Map(readTiers(options.tiers, [...path, 'tiers']))
  const tiered = new Map(
    Array.from(scales, ([tier, scale]) => [tier, makers.map((make) => make(undefined, scale))]),
  )
  const sized: MeteredBudget['sized'] = (sizings, tier) =>
    makers.map((make, index) => make(sizings[index], scales.get(tier as string)))
  return {
    name,
    banSpace: banSpaceOf(name),
    banSteps: options.ban === false ? [] : readList(options.ban, [...path, 'ban'], readBanDuration),
    onStoreFailure: readFailureMode(options.onStoreFailure, [...path, 'onStoreFailure']),
    durable: kept >= 0,
    meters,
    windows: windowOptions,
    hasQueue: meters.some(isQueue),
    historyMeter: meters[kept],
    sized,
    metersFor(limit, tier, anchor) {
      if (limit === undefined && anchor === undefined)
        return (tier !== undefined && tiered.get(tier)) || meters
      const sizes = readList(limit, [...path, 'limit'], readSize)
      if (limit !== undefined && sizes.length !== makers.length) {
        wrongValue([...path, 'limit'], limit, `one number for each of the ${makers.length} limits`)
      }
      const day = anchor === undefined ? undefined : readAnchor(anchor, [...path, 'anchor'])
      if (day && !windows.some(([{ window }]) => window === 'month'))
        throw new FieldError('INVALID_OPTION', [...path, 'anchor'], 'needs a window of month.')
      return sized(
        makers.map((_, index) => ({ limit: sizes[index], anchor: day })),
        tier,
      )
    },
  }
}
