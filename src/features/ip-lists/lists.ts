import type { ListCounts } from '../../activity/snapshot.ts'
import { readClock } from '../../base/clock.ts'
import { FieldError, type FieldPath } from '../../base/errors.ts'
import { isolatesRequests, nodeModule } from '../../base/runtime.ts'
import type { Engine } from '../../core/engine.ts'
import { keepAlive } from '../../core/lifecycle/wait-until.ts'
import { folderOf } from '../../core/policy/source.ts'
import type { Policy } from '../../core/types.ts'
import { RangeList } from './range-list.ts'

const MAX_LISTS = 100
const URL_FORM = /^https?:\/\//i
const FILE_FORM = /^(?:\.{0,2}[/\\]|[a-z]:\\)|\.(?:txt|json|csv|tsv|list|netset|ipset|zone)$/i

export const isUrl = (entry: unknown): entry is string => typeof entry === 'string' && URL_FORM.test(entry)
export const namesList = (entry: unknown): entry is string =>
  isUrl(entry) || (typeof entry === 'string' && !entry.includes('://') && FILE_FORM.test(entry))

/** A URL's query may hold a key, so no name has it. */
export const nameOfList = (entry: string): string => (isUrl(entry) ? entry.replace(/[?#].*/s, '') : entry)

/** A list as one policy names it. */
export interface ListSource {
  readonly name: string
  /** The URL, or the file's absolute path. */
  readonly location: string
  readonly isUrl: boolean
  /** It is not fetched until a request needs it. */
  isOnDemand: boolean
  /** Set once the policy is in force. */
  list?: RangeList
}

function locate(entry: string, path: FieldPath, policy: Policy): string {
  if (isUrl(entry)) {
    const url = URL.canParse(entry) ? new URL(entry) : undefined
    if (url && !url.username && !url.password) return url.href
    throw new FieldError('INVALID_OPTION', path, 'must be a whole URL, without a user or password.')
  }
  const paths = nodeModule('node:path') as typeof import('node:path') | undefined
  if (paths) return paths.resolve(folderOf(policy) ?? '', entry)
  const fix = 'Give a URL, or import the ranges and give them as a list.'
  throw new FieldError('LIST_FILE_UNSUPPORTED', path, `names a file, which this runtime cannot read. ${fix}`)
}

/** The files and URLs that one policy names. No timer runs: a request that finds a list due starts its refresh. */
export class RangeLists {
  readonly sources: ListSource[] = []
  readonly #policy: Policy
  #isOffline = true

  constructor(policy: Policy) {
    this.#policy = policy
  }

  /** Whether this gate must not use the network, as in a replay. */
  get isOffline(): boolean {
    return this.#isOffline
  }

  add(entry: string, path: FieldPath, isOnDemand = false): ListSource {
    const location = locate(entry, path, this.#policy)
    const known = this.sources.find((each) => each.location === location)
    if (known) return Object.assign(known, { isOnDemand: known.isOnDemand && isOnDemand })
    if (this.sources.length === MAX_LISTS)
      throw new FieldError('POLICY_TOO_LARGE', path, `is one list too many; the limit is ${MAX_LISTS}.`)
    const plain = nameOfList(entry)
    const name = this.sources.some((each) => each.name === plain)
      ? `${plain} (${this.sources.length + 1})`
      : plain
    const source = { name, location, isUrl: isUrl(entry), isOnDemand }
    this.sources.push(source)
    return source
  }

  /** Takes over the copies that the policy before it had. */
  start({ reporter, options }: Engine, earlier: RangeLists | undefined): void {
    const kept = new Map(earlier?.sources.map(({ location, list }) => [location, list]))
    this.#isOffline = options.inMemory === true
    for (const source of this.sources) {
      const { name, location, isUrl } = source
      source.list = kept.get(location) ?? new RangeList(name, location, isUrl, reporter)
      kept.delete(location)
      if (!isUrl) source.list.readNow(this.#now())
    }
    for (const list of kept.values()) list?.stop()
    // An edge runtime allows no fetch outside a request.
    if (!options.isBrief && !isolatesRequests()) this.attend()
  }

  stop(): void {
    this.#isOffline = true
    for (const { list } of this.sources) list?.stop()
  }

  /** Starts the refreshes that are due, and waits for none. */
  attend(platform?: unknown): void {
    if (this.#isOffline || this.sources.length === 0) return
    const now = this.#now()
    for (const { list, isOnDemand } of this.sources)
      if (list?.isDue(now) && (!isOnDemand || list.isTried)) keepAlive(platform, list.refresh(now))
  }

  /** As `attend`, for one list that a request needs. */
  demand({ list }: ListSource, platform: unknown): void {
    if (this.#isOffline) return
    const now = this.#now()
    if (list?.isDue(now)) keepAlive(platform, list.refresh(now))
  }

  /** Of the lists that have been asked for. Nothing if there are none. */
  health(): Record<string, ListCounts> | undefined {
    const rows = this.sources.flatMap(({ name, list }): [string, ListCounts][] => {
      if (!list?.isTried) return []
      const { fault, outages, ranges } = list
      return [[name, { down: fault ? 1 : 0, outages, loaded: ranges ? 1 : 0, ranges: ranges?.size ?? 0 }]]
    })
    return rows.length > 0 ? Object.fromEntries(rows) : undefined
  }

  #now(): number {
    return readClock(this.#policy.clock) ?? Date.now()
  }
}
