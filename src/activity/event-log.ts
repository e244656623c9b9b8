import type { GateEvent } from '../core/events.ts'

export type Topic = 'refusals' | 'bans' | 'thresholds' | 'estimates' | 'security' | 'health'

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

/** The latest of several events that are alike. */
export type EventGroup = PlainEvent & { topic: Topic; count: number }

const GROUPS_A_TOPIC = 100
const MAX_TEXT = 300
/** After this long a repeat is news again. */
const REPEAT_MS = 60_000

function topicOf({ type }: PlainEvent): Topic {
  if (type === 'refused' || type === 'would-refuse') return 'refusals'
  if (type === 'ban' || type === 'unban') return 'bans'
  if (type === 'threshold') return 'thresholds'
  if (type === 'unsettled') return 'estimates'
  return type === 'security' ? type : 'health'
}

function likenessOf(event: PlainEvent): string {
  const { type, kind, reason, limit, key, client, address, user, account, store, upstream } = event
  const detail = type === 'unsettled' ? event.cause : (kind ?? reason ?? event.share ?? event.scope)
  return [type, detail, limit, key, client ?? address, user ?? account, store ?? upstream].join('\n')
}

function plain(event: object): PlainEvent {
  const shorten = (text: string): string => (text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text)
  const fields = Object.entries(event).map(([name, value]) => {
    const shown = name === 'error' ? String(value?.code ?? value?.name ?? 'Error') : value
    return [name, typeof shown === 'string' ? shorten(shown) : shown]
  })
  return Object.fromEntries(fields)
}

/** The events of one moment, with repeats counted. Past its bound it drops who they concern, but no count. */
export class EventBatch {
  readonly #groups = new Map<string, { event: PlainEvent; count: number }>()
  readonly #sizes = { refusals: 0, bans: 0, thresholds: 0, estimates: 0, security: 0, health: 0 }

  add(given: GateEvent): void {
    let event = given as PlainEvent
    let likeness = likenessOf(event)
    if (!this.#groups.has(likeness) && this.#sizes[topicOf(event)]++ >= GROUPS_A_TOPIC) {
      const { type, time, kind, reason, status, limit, store, upstream, durationMs, scope, cause } = event
      event = { type, time, kind, reason, status, limit, store, upstream, durationMs, scope, cause }
      likeness = likenessOf(event)
    }
    const count = (this.#groups.get(likeness)?.count ?? 0) + 1
    // An outage and its end must keep their order.
    if (topicOf(event) === 'health') this.#groups.delete(likeness)
    this.#groups.set(likeness, { event, count })
  }

  get groups(): EventGroup[] {
    return Array.from(this.#groups.values(), ({ event, count }) => ({
      ...plain(event),
      topic: topicOf(event),
      count,
    }))
  }
}

/** The latest events of each topic, so that a flood of refusals pushes out no ban or outage. */
export class EventLog {
  readonly #topics = new Map<Topic, { likeness: string; group: EventGroup }[]>()

  add(group: EventGroup): void {
    const entries = this.#topics.get(group.topic) ?? []
    this.#topics.set(group.topic, entries)
    const likeness = likenessOf(group)
    const index = entries.findLastIndex((entry) => entry.likeness === likeness)
    const earlier = entries[index]?.group
    // Joining across other events would garble a story such as ban, unban, ban.
    const mayJoin = group.topic === 'refusals' || index === entries.length - 1
    const isRepeat = earlier && mayJoin && group.time - earlier.time < REPEAT_MS
    if (isRepeat) entries.splice(index, 1)
    entries.push({ likeness, group: isRepeat ? { ...group, count: group.count + earlier.count } : group })
    if (entries.length > GROUPS_A_TOPIC) entries.shift()
  }

  /** Newest first. */
  get groups(): EventGroup[] {
    const all = [...this.#topics.values()].flat().map(({ group }) => group)
    return all.reverse().sort((a, b) => b.time - a.time)
  }
}
