import { HeadgateError, show } from '../../base/errors.ts'
import { fieldKey } from '../../replay/formats/extra-fields.ts'
import type { Log } from '../../replay/log.ts'
import {
  API_KEY,
  fieldNamed,
  ID,
  readFieldValue,
  type UserField,
  WrongField,
} from '../../replay/users/fields.ts'
import { readUserList } from '../../replay/users/list.ts'
import { LoggedUsers, type UserSources } from '../../replay/users/users.ts'
import type { ReplayFlags } from '../replay.ts'
import { UsageError } from '../wrong-call.ts'

const WITHHELD = '(not shown, since this log holds API keys)'

function readPair(
  text: string,
  flag: string,
  example: string,
  fields: readonly UserField[],
): [UserField, string] {
  const [, name, value] = /^([^=]+)=(.+)$/s.exec(text) ?? []
  if (!name) throw new UsageError(`${flag} is ${show(text)}. Write ${example}.`)
  return [fieldNamed(name, fields), value]
}

function readAssumed(text: string, fields: readonly UserField[]): [string, unknown] {
  const [field, value] = readPair(text, '--assume', 'a field and a value, such as tier=pro', fields)
  if (field.name === ID || field.name === API_KEY)
    throw new UsageError(
      `--assume cannot give everyone one ${field.name}. Name the log's field with --user-field ${field.name}=FIELD.`,
    )
  try {
    return [field.name, readFieldValue(field, value)]
  } catch (error) {
    if (!(error instanceof WrongField)) throw error
    throw new UsageError(`--assume ${field.name} must be ${error.message}, but is ${show(value)}.`)
  }
}

/** `fields` are those that the policies read. */
export async function readUserSources(
  flags: ReplayFlags,
  fields: readonly UserField[],
): Promise<UserSources> {
  const assumed = new Map((flags.assume ?? []).map((text) => readAssumed(text, fields)))
  const logged = (flags.userField ?? []).map((text) => {
    const [field, name] = readPair(
      text,
      '--user-field',
      "the user's field and then the log's, such as tier=plan",
      fields,
    )
    return [field, fieldKey(name)] as const
  })
  return {
    assumed,
    logged,
    list: flags.users === undefined ? undefined : await readUserList(flags.users, fields),
  }
}

export function checkUserSources(sources: UserSources, log: Log): void {
  const { logged = [], list, assumed } = sources
  const fix = 'Name a JSON key, a column, or a field of the layout that --format gives.'
  const absent = logged.find(([, key]) => !log.fields.has(key))
  if (absent)
    throw new HeadgateError(
      'LOG_FIELD_NOT_FOUND',
      `No request in the log has the field ${show(absent[1])}. ${fix}`,
    )
  if (!(list || assumed?.size || logged.length > 0) || new LoggedUsers(log, [], sources).arePresent) return
  throw new HeadgateError(
    'LOG_FIELD_NOT_FOUND',
    `No request in the log names a user or an API key. Say where it has them, with --user-field id=FIELD or --user-field apiKey=FIELD. ${fix}`,
  )
}

/** Nothing tells where a key stands in a line that could not be read, so a log with keys has no such line quoted. */
export function withholdLines(log: Log, sources: UserSources): void {
  const hasKeys =
    new LoggedUsers(log, [], sources).hasKeys || log.headers.has('authorization') || sources.list?.byKey.size
  if (!hasKeys) return
  for (const { examples, title } of log.files)
    for (const line of title ? [title, ...examples] : examples) line.text &&= WITHHELD
}
