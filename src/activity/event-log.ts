import type { GateEvent } from '../core/events.ts'
import { shorten } from './shorten.ts'
import { foldIds } from './tops/routes.ts'

export type Topic =
  'refusals' | 'slowed' | 'bans' | 'changes' | 'thresholds' | 'estimates' | 'security' | 'health'

type FieldsOf<Union> = Union extends unknown ? keyof Union : never
type ValueOf<Union, Field> = Union extends unknown
  ? Field extends keyof Union
    ? Union[Field]
    : never
  : never

/** An event as plain data. Of an error it keeps the code or name, since a message may quote a secret. */
export type PlainEvent = Pick<GateEvent, 'type' | 'time'> & { error?: string } & {
  [Field in Exclude<FieldsOf<GateEvent>, 'error'>]?: ValueOf<GateEvent, Field>
}

/** The latest of several events that are alike. Where their paths differ only in ids, it has `:id` for those. */
export type EventGroup = PlainEvent & { topic: Topic; count: number }

export const TOPICS: Readonly<Record<GateEvent['type'], Topic>> = {
  refused: 'refusals',
  'would-refuse': 'refusals',
  delayed: 'slowed',
  'would-delay': 'slowed',
  'challenge-solved': 'slowed',
  ban: 'bans',
  unban: 'bans',
  override: 'changes',
  'clear-override': 'changes',
  reset: 'changes',
  maintenance: 'changes',
  threshold: 'thresholds',
  unsettled: 'estimates',
  security: 'security',
  error: 'health',
  'store-down': 'health',
  'store-up': 'health',
  'upstream-down': 'health',
  'upstream-up': 'health',
  'list-down': 'health',
  'list-up': 'health',
}

const GROUPS_A_TOPIC = 100
/** A scanner's further routes make one group, so that it pushes out nobody else's refusals. */
const ROUTES_A_SUBJECT = 8
const MAX_TEXT = 300
/** After this long a repeat is news again. */
const REPEAT_MS = 60_000

const topicOf = ({ type }: PlainEvent): Topic => TOPICS[type] ?? 'health'

/** What happened to whom. */
function subjectOf(event: PlainEvent): string {
  const { type, kind, reason, limit, key, client, address, user, account, store, upstream } = event
  const detail = type === 'unsettled' ? event.cause : (kind ?? reason ?? event.share ?? event.scope)
  const subject = `${type}\n${detail}\n${limit}\n${key}\n${client ?? address}\n${user ?? account}\n${store ?? upstream ?? event.list ?? event.bot}`
  const isManual = topicOf(event) === 'changes' || (topicOf(event) === 'bans' && event.method === undefined)
  if (!isManual) return subject
  return subject + JSON.stringify([event.actor, event.durationMs, event.size, event.mode, event.on])
}

/** Where it happened. Empty for any event but a refusal, and for a group of refusals on several routes. */
function placeOf(event: PlainEvent): string {
  const { method, path, rule } = event
  return topicOf(event) === 'refusals' && method
    ? `${method}\n${rule}\n${foldIds(shorten(path ?? '', MAX_TEXT))}`
    : ''
}

const anywhere = <Event extends PlainEvent>(event: Event): Event => ({
  ...event,
  method: undefined,
  path: undefined,
  rule: undefined,
})

function anonymous(event: PlainEvent): PlainEvent {
  const { type, time, kind, status, limit, store, upstream, scope, cause, on } = event
  // Any other reason is free text, and a manual ban has any length, so they would make groups without end.
  const reason = topicOf(event) === 'refusals' ? event.reason : undefined
  const durationMs = event.method || type === 'security' ? event.durationMs : undefined
  return { type, time, kind, reason, status, limit, store, upstream, durationMs, scope, cause, on }
}

function plain(event: object): PlainEvent {
  const fields = Object.entries(event).map(([name, value]) => {
    const shown = name === 'error' ? String(value?.code ?? value?.name ?? 'Error') : value
    return [name, typeof shown === 'string' ? shorten(shown, MAX_TEXT) : shown]
  })
  return Object.fromEntries(fields)
}

const isSameRefusal = (one: PlainEvent, other: PlainEvent): boolean =>
  one.type === other.type &&
  one.reason === other.reason &&
  one.limit === other.limit &&
  one.key === other.key &&
  one.user === other.user &&
  one.bot === other.bot &&
  one.method === other.method &&
  one.rule === other.rule &&
  one.path === other.path

interface Repeated {
  event: PlainEvent
  count: number
  hasOnePath: boolean
}

/** The events of one moment, with repeats counted. Past its bound it drops who they concern, but no count. */
export class EventBatch {
  /** By subject, and then by place. */
  readonly #subjects = new Map<string, Map<string, Repeated>>()
  readonly #sizes = new Map<Topic, number>()
  /** Each client's last group of refusals. A flood repeats it, and then needs no text to be put together. */
  readonly #lastRefusals = new Map<string | undefined, Repeated>()

  add(given: GateEvent): void {
    const event = given as PlainEvent
    const last = this.#lastRefusals.get(event.client)
    if (last && isSameRefusal(last.event, event)) {
      last.event = event
      last.count++
      return
    }
    const group = this.#enter(event)
    if (topicOf(event) === 'refusals' && group.event === event) this.#lastRefusals.set(event.client, group)
  }

  #enter(given: PlainEvent): Repeated {
    let event = given
    const topic = topicOf(event)
    let subject = subjectOf(event)
    let places = this.#subjects.get(subject)
    if (!places) {
      const size = this.#sizes.get(topic) ?? 0
      this.#sizes.set(topic, size + 1)
      if (size >= GROUPS_A_TOPIC) {
        event = anonymous(event)
        subject = subjectOf(event)
      }
      places = this.#subjects.get(subject) ?? new Map()
      this.#subjects.set(subject, places)
    } else if (topic === 'health' || topic === 'changes') {
      // An outage and its end must keep their order, and so must a switch's two positions.
      this.#subjects.delete(subject)
      this.#subjects.set(subject, places)
    }
    let place = placeOf(event)
    if (place && !places.has(place) && places.size >= ROUTES_A_SUBJECT) {
      event = anywhere(event)
      place = ''
    }
    const known = places.get(place) ?? { event, count: 0, hasOnePath: true }
    places.set(place, known)
    known.hasOnePath &&= !place || known.event.path === event.path
    known.event = event
    known.count++
    return known
  }

  get groups(): EventGroup[] {
    return [...this.#subjects.values()].flatMap((places) =>
      Array.from(places.values(), ({ event, count, hasOnePath }) => ({
        ...plain(hasOnePath ? event : { ...event, path: foldIds(event.path ?? '') }),
        topic: topicOf(event),
        count,
      })),
    )
  }
}

interface Entry {
  readonly subject: string
  readonly place: string
  readonly group: EventGroup
}

function joined(earlier: EventGroup, later: EventGroup, place: string): EventGroup {
  const group = { ...later, time: Math.max(earlier.time, later.time), count: earlier.count + later.count }
  return place && earlier.path !== later.path ? { ...group, path: foldIds(later.path ?? '') } : group
}

/** The latest events of each topic, so that a flood of refusals pushes out no ban or outage. */
export class EventLog {
  readonly #topics = new Map<Topic, Entry[]>()

  get isEmpty(): boolean {
    return this.#topics.size === 0
  }

  add(given: EventGroup): void {
    const entries = this.#topics.get(given.topic) ?? []
    this.#topics.set(given.topic, entries)
    const subject = subjectOf(given)
    const alike = entries.filter(
      (entry) => entry.subject === subject && Math.abs(given.time - entry.group.time) < REPEAT_MS,
    )
    let group = given
    let place = placeOf(given)
    if (place && alike.length >= ROUTES_A_SUBJECT && !alike.some((entry) => entry.place === place)) {
      group = anywhere(given)
      place = ''
    }
    const earlier = alike.findLast((entry) => entry.place === place)
    // Joining across other events would garble a story such as ban, unban, ban.
    if (earlier && (group.topic === 'refusals' || earlier === entries.at(-1))) {
      entries.splice(entries.indexOf(earlier), 1)
      group = joined(earlier.group, group, place)
    }
    entries.push({ subject, place, group })
    if (entries.length > GROUPS_A_TOPIC) entries.shift()
  }

  /** Takes the `groups` of one log or of several. */
  addAll(groups: readonly EventGroup[]): this {
    for (const group of groups.toReversed().sort((a, b) => a.time - b.time)) this.add(group)
    return this
  }

  forgetBefore(time: number): void {
    for (const [topic, entries] of this.#topics) {
      const kept = entries.filter(({ group }) => group.time >= time)
      if (kept.length > 0) this.#topics.set(topic, kept)
      else this.#topics.delete(topic)
    }
  }

  /** Up to `count` of each topic, newest first. */
  latest(count: number): EventGroup[] {
    const all = [...this.#topics.values()].flatMap((entries) =>
      entries.slice(Math.max(0, entries.length - count)),
    )
    return all
      .map(({ group }) => group)
      .reverse()
      .sort((a, b) => b.time - a.time)
  }

  get groups(): EventGroup[] {
    return this.latest(GROUPS_A_TOPIC)
  }
}
