// What operators have set, as a table of tests states it.

import { FieldError, type FieldPath, HeadgateError, wrongValue } from '../base/errors.ts'
import { readList, readObject } from '../base/fields.ts'
import type { Engine } from '../core/engine.ts'
import { readText } from '../core/policy/values.ts'
import { ban } from '../features/controls/bans.ts'
import { override } from '../features/controls/overrides.ts'
import { setMaintenance } from '../features/controls/switch.ts'
import { ClientSet, parseRange } from '../request/address.ts'
import { readCount } from './question.ts'

type Row = Readonly<Record<string, unknown>>

/** One change, made by the function that makes it on a running gate. */
export interface Given {
  readonly field: FieldPath
  make(engine: Engine): Promise<unknown>
}

/** A bare number would be milliseconds, which is seldom what was meant. */
function checkDuration({ duration }: Row, path: FieldPath): void {
  if (duration === undefined || (typeof duration === 'string' && /[a-z]/.test(duration))) return
  wrongValue([...path, 'duration'], duration, 'a duration such as 15m or 7d, or forever', 'INVALID_DURATION')
}

/** YAML reads the id 7 as a number. */
const readKey = (key: unknown, path: FieldPath): string =>
  readText(Number.isSafeInteger(key) ? String(key) : key, [...path, 'key'])

function readSize(size: unknown, path: FieldPath): unknown {
  if (Array.isArray(size)) return size.map((each, at) => readSize(each, [...path, at]))
  return typeof size === 'string' && /^\d+$/.test(size) ? readCount(size, path) : size
}

function readOverride(value: unknown, field: FieldPath): Given {
  const { key, ...options } = readObject(value as Row, field, ['key', 'limit', 'size', 'mode', 'duration'])
  checkDuration(options, field)
  const name = readKey(key, field)
  const sized = { ...options, size: readSize(options.size, [...field, 'size']) as number }
  return { field, make: (engine) => override(engine, name, sized) }
}

function readBan(value: unknown, field: FieldPath): Given {
  const row = readObject(value as Row, field, ['key', 'limit', 'duration'])
  checkDuration(row, field)
  const name = readKey(row.key, field)
  const options = { limit: row.limit as string | undefined, force: true }
  return { field, make: (engine) => ban(engine, name, row.duration ?? 'forever', options) }
}

function readSwitch(value: unknown, field: FieldPath): Given {
  if (typeof value !== 'boolean' && typeof value !== 'object')
    wrongValue(field, value, 'true, false, or fields such as { duration: 30m }')
  const options =
    typeof value === 'boolean' ? {} : readObject(value as Row, field, ['duration', 'message', 'except'])
  checkDuration(options, field)
  return { field, make: (engine) => setMaintenance(engine, value !== false, options) }
}

/** What a file or a URL of the policy is taken to hold. */
function readContents(name: string, value: unknown, field: FieldPath): Given {
  const ranges = new ClientSet()
  for (const range of readList(
    value,
    field,
    (entry, at) => parseRange(entry) ?? wrongValue(at, entry, 'an address or a CIDR', 'INVALID_ADDRESS'),
  ))
    ranges.add(range)
  return {
    field,
    async make({ policy: { lists } }) {
      const list = lists.sources.find((each) => each.name === name || each.location === name)?.list
      if (!list) throw new HeadgateError('INVALID_TESTS', 'the policy names no such file or URL.')
      list.ranges = ranges
    },
  }
}

export function readGivens(value: unknown, path: FieldPath): Given[] {
  if (value === undefined) return []
  const { overrides, bans, maintenance, lists } = readObject(value as Row, path, [
    'overrides',
    'bans',
    'maintenance',
    'lists',
  ])
  return [
    ...readList(overrides, [...path, 'overrides'], readOverride),
    ...Object.entries(lists === undefined ? {} : readObject(lists as Row, [...path, 'lists'])).map(
      ([name, ranges]) => readContents(name, ranges, [...path, 'lists', name]),
    ),
    ...readList(bans, [...path, 'bans'], readBan),
    ...(maintenance === undefined ? [] : [readSwitch(maintenance, [...path, 'maintenance'])]),
  ]
}

export async function applyGivens(engine: Engine, givens: readonly Given[]): Promise<void> {
  for (const { field, make } of givens) {
    await make(engine).catch((error) => {
      if (!(error instanceof HeadgateError)) throw error
      // `gate.ban` has another name for the key.
      throw new FieldError(error.code, field, `cannot be set: ${error.message.replace(/^client /, 'key ')}`)
    })
  }
}
