// Gives the columns of a sample their roles: by what their values look like, and then by their names.
import { show } from '../../../base/errors.ts'
import { masked } from '../../read/secrets.ts'
import type { DateOrder } from '../dates.ts'
import { API_KEY_NAMES, identityRole, USER_NAMES } from '../identity.ts'
import type { Role } from '../named-fields.ts'
import { readClient } from '../values.ts'
import { type Column, distinct, holds, isFilled, labelled, preferring } from './columns.ts'
import * as kinds from './kinds.ts'
import { findTimes, type TimeChoice, timeTrouble } from './times.ts'

export interface Layout {
  roles: Map<Column, Role>
  dates: DateOrder | undefined
  /** What sets it apart from the other choices. */
  meaning: string[]
}

export interface Finding {
  /** More than one where the sample leaves a choice, and none without a time and a client. */
  layouts: Layout[]
  /** What the sample has, and what it lacks of a time, a client and a path. */
  seen: string[]
  missing: string[]
  trouble: string | undefined
}

const MAX_LAYOUTS = 12
const FORWARDED = /forward|\b(?:xff|fwd)\b/
export const CLIENT: RegExp =
  /client|remote|visitor|caller|viewer|\b(?:c|src|source|user|real|peer|socket|connecting) ?(?:ip|addr)|^(?:(?:req|request|http) )?(?:ip|addr|address|ip ?addr(?:ess)?)$/
const NOT_CLIENT =
  /\b(?:server|upstream|backend|origin|target|dest\w*|dst|local|pod|node|edge|lb|balancer|gateway|proxy|instance|container|listen\w*|s ip|host ip|version|authority)\b/
/** A proxy's or an edge's field for its client, as in `proxy.clientIp`. */
const CLIENT_OF_SERVER = /\b(?:proxy|edge|lb|balancer|gateway) client (?:ip|addr|address)$/
const HOST = /(?:^| )(?:v?host|authority|domain|server name|host header)$|^(?:req|request|http) host ?name$/
const PATH = /\b(?:ur[il]|path|pathname|request|endpoint|resource|page|target|stem)\b/
const NOT_PATH =
  /refer|\b(?:file|filename|script|root|dir|upstream|backend|location|redirect|source|caller|cwd|log|exe|executable|cmd|command)\b/
const STATUS = /status|\b(?:code|sc)\b/
const NOT_STATUS =
  /\b(?:bytes?|size|length|len|duration|time|ms|latency|elapsed|took|port|p?id|count|tokens|cost|level)\b/
const BEHIND = /upstream|backend|origin|target|sub ?status|cache/
const AGENT = /user ?agent(?: original| string)?$|(?:^| )ua$|^(?:agent|browser)$/
const OF_RESPONSE = /\b(?:res|resp|response|sent|upstream)\b/
/** A client's port is picked at random, so an address with one of these is a server's. */
const SERVICE_PORT = /^(?:[\d.]+|\[.*\]):(?:80|443|[3-9]00[01]|808[01]|8443|8888)$/

const DATE_MEANINGS: Record<DateOrder, string> = {
  dmy: 'the day first',
  mdy: 'the month first',
  ymd: 'the year first',
  serial: "a spreadsheet's days",
}

const not = (pattern: RegExp) => (column: Column) => !pattern.test(column.label)
const title = ({ name, label }: Column): string =>
  label || !/^\d+$/.test(name) ? show(name) : `field ${name}`
const example = (column: Column): string => `${title(column)}, such as ${show(masked(column.filled[0]))}`

function findAddresses(columns: readonly Column[]): { clients: readonly Column[]; forwarded?: Column } {
  const isServer = (column: Column): boolean =>
    (NOT_CLIENT.test(column.label) && !CLIENT_OF_SERVER.test(column.label)) ||
    (HOST.test(column.label) && !CLIENT.test(column.label) && new Set(column.filled).size < 3) ||
    holds(column, (value) => SERVICE_PORT.test(value.slice(value.lastIndexOf(' ') + 1)))
  const all = columns.filter((column) => holds(column, kinds.isAddresses) && !isServer(column))
  const isForwarded = (column: Column): boolean =>
    FORWARDED.test(column.label) ||
    (!CLIENT.test(column.label) &&
      (column.filled.some((value) => value.includes(',')) || !isFilled(column, 0.9)))
  const lists = all.filter(isForwarded)
  const direct = all.filter((column) => !lists.includes(column) && isFilled(column))
  if (direct.length === 0) return { clients: distinct(lists.filter((column) => isFilled(column))) }
  const own = preferring(direct, not(/\bheaders?\b/))
  const named = columns.find((column) => /forwarded for$|\bxff$/.test(column.label))
  return {
    clients: distinct(preferring(own, labelled(CLIENT)), readClient),
    forwarded: lists.find(labelled(FORWARDED)) ?? named ?? (lists.length === 1 ? lists[0] : undefined),
  }
}

/** A route as the app declares it, such as `/users/{id}`. */
const isTemplate = ({ label, filled }: Column): boolean =>
  /route|pattern/.test(label) ||
  filled.filter((value) => /\/\{\w+\+?\}/.test(value)).length > filled.length / 10

function findTargets(all: readonly Column[], method: Column | undefined): readonly Column[] {
  const columns = all.filter((column) => isFilled(column) && !NOT_PATH.test(column.label))
  const requests = columns.filter((column) => holds(column, kinds.isRequestLine))
  const followsMethod = (column: Column): boolean =>
    method !== undefined && all[all.indexOf(method) + 1] === column
  // A referrer is a URL too, so a URL needs a name or a place that says that it is the request's.
  const isOwn = (column: Column): boolean => PATH.test(column.label) || followsMethod(column)
  const paths = columns.filter(
    (column) =>
      !requests.includes(column) &&
      (holds(column, kinds.isPath) || (isOwn(column) && holds(column, kinds.isTarget))),
  )
  const named = paths.filter(labelled(PATH))
  if (requests.length > 0 && !(method && named.length > 0))
    return distinct(preferring(requests, labelled(PATH)))
  const best = preferring(
    preferring(named.length > 0 ? named : paths, (column) => !isTemplate(column)),
    labelled(/original/),
  )
  const length = ({ filled }: Column): number => filled.join('').length
  const bare = (value: string): string => value.replace(/^\w+:\/\/[^/]*|\?.*/g, '')
  // Of a path and the same path with its query or host, the fuller is kept.
  return distinct(
    best.toSorted((a, b) => length(b) - length(a)),
    bare,
  )
}

function findStatuses(all: readonly Column[], target: Column | undefined): readonly Column[] {
  const isStatus = (value: string): boolean => kinds.isStatus(value) || /^0+$/.test(value)
  const isNamed = (column: Column): boolean => STATUS.test(column.label) && !NOT_STATUS.test(column.label)
  const columns = all.filter(
    (column) =>
      column.filled.some(kinds.isStatus) &&
      (isNamed(column)
        ? holds(column, isStatus)
        : !NOT_STATUS.test(column.label) && isFilled(column) && holds(column, isStatus, 0.9)),
  )
  const named = preferring(preferring(columns, isNamed), not(BEHIND))
  const next = target && all[all.indexOf(target) + 1]
  return distinct(preferring(named, (column) => column === next && column.label === ''))
}

/** The fields on which a replay does not hang. One that is in doubt is left without a role. */
function findDetails(all: readonly Column[]): [Column | undefined, Role][] {
  const columns = all.filter(not(OF_RESPONSE))
  const only = (found: readonly Column[]): Column | undefined => (found.length === 1 ? found[0] : undefined)
  const byName = (patterns: readonly RegExp[], among = columns): Column | undefined =>
    patterns.flatMap((pattern) =>
      among.filter(labelled(pattern)).filter(({ filled }) => filled.length > 0),
    )[0] ?? patterns.flatMap((pattern) => among.filter(labelled(pattern)))[0]
  // Of `order.userId` and `userId`, the plainer name is the caller's.
  const identities = columns
    .filter((column) => identityRole(column.label) && !holds(column, kinds.isBoolean))
    .sort((a, b) => a.label.split(' ').length - b.label.split(' ').length)
  const agents = columns
    .filter(not(/server|version|proto|type/))
    .filter((column) => holds(column, kinds.isAgent))
  const browsers = preferring(agents, ({ filled }) => filled.some((value) => value.startsWith('Mozilla')))
  // The name in a syslog prefix is the machine's, and a program's name with a colon follows it.
  const hosts = columns.filter(
    (column) =>
      column.label === '' &&
      holds(column, kinds.isHost) &&
      !all[all.indexOf(column) + 1]?.values[0].endsWith(':'),
  )
  const urls = columns.filter((column) => !PATH.test(column.label) && holds(column, kinds.isUrl))
  return [
    [byName([AGENT]) ?? only(browsers), 'header:user-agent'],
    [byName([/referr?er$/]) ?? only(urls.filter(not(/origin|redirect|location/))), 'header:referer'],
    [byName([HOST]) ?? only(hosts), 'header:host'],
    [byName([/(?:^| )(?:query|query ?string|args|qs)$/]), 'query'],
    [byName(USER_NAMES, identities), 'user'],
    [byName(API_KEY_NAMES, identities), 'api-key'],
  ]
}

/** One way to fill a role: the columns that it takes, and the words for it. */
interface Option {
  roles: [Column | undefined, Role][]
  dates?: DateOrder
  meaning: string
}

function timeOption({ time, date, dates, stamps }: TimeChoice): Option {
  const order = dates ? `, with ${DATE_MEANINGS[dates]}` : ''
  const meaning = `the time is ${title(date ?? time)}, such as ${show(stamps[0])}${order}`
  const roles: Option['roles'] = [[time, 'time']]
  return { roles: date ? [...roles, [date, 'date']] : roles, dates, meaning }
}

function optionsOf(columns: readonly Column[], word: string, roleOf: (column: Column) => Role): Option[] {
  return columns.map((column) => ({
    roles: [[column, roleOf(column)]],
    meaning: `the ${word} is ${example(column)}`,
  }))
}

export function findRoles(columns: readonly Column[]): Finding {
  const times = findTimes(columns)
  const { clients, forwarded } = findAddresses(columns)
  const methods = columns.filter((column) => isFilled(column) && holds(column, kinds.isMethod))
  const [method] = preferring(methods, labelled(/method|verb/))
  const targets = findTargets(columns, method)
  const statuses = findStatuses(columns, targets[0])
  const parts = { 'a time': times, "a client's IP address": clients, 'a path': targets, 'a status': statuses }
  const seen = Object.entries(parts).flatMap(([part, found]) => (found.length > 0 ? part : []))
  const missing = Object.keys(parts).filter((part) => part !== 'a status' && !seen.includes(part))
  const finding = { seen, missing, trouble: times.length === 0 ? timeTrouble(columns) : undefined }
  if (times.length === 0 || clients.length === 0) return { ...finding, layouts: [] }

  const questions = [
    optionsOf(clients, 'client', () => 'client'),
    times.map(timeOption),
    optionsOf(targets, 'path', (column) => (holds(column, kinds.isRequestLine) ? 'request' : 'path')),
    optionsOf(statuses, 'status', () => 'status'),
  ]
  const taken = new Set(questions.flat().flatMap(({ roles }) => roles.map(([column]) => column)))
  const details = findDetails(columns.filter((column) => !taken.has(column)))
  const settled: Option['roles'] = [...details, [method, 'method'], [forwarded, 'header:x-forwarded-for']]
  const rolesOf = (pairs: Option['roles']): [Column, Role][] =>
    pairs.flatMap(([column, role]) => (column ? [[column, role]] : []))
  let layouts: Layout[] = [{ roles: new Map(rolesOf(settled)), dates: undefined, meaning: [] }]
  for (const options of questions.filter(({ length }) => length > 0)) {
    layouts = layouts.slice(0, MAX_LAYOUTS).flatMap(({ roles, dates, meaning }) =>
      options.map((option) => ({
        roles: new Map([...roles, ...rolesOf(option.roles)]),
        dates: option.dates ?? dates,
        meaning: options.length > 1 ? [...meaning, option.meaning] : meaning,
      })),
    )
  }
  return { ...finding, layouts: layouts.slice(0, MAX_LAYOUTS) }
}
