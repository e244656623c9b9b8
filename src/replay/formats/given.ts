import { show } from '../../base/errors.ts'
import { customFormat } from './custom.ts'
import { NO_FIELDS, type WantedFields } from './extra-fields.ts'
import { isFieldMap, readFieldMap } from './field-map.ts'
import { type Format, wrongFormat } from './format.ts'
import { SeenIds } from './json.ts'
import { COMMON_FAMILY, FORMAT_NAMES, KnownFormats } from './known.ts'
import { mappedFormat } from './mapped.ts'
import { simpleFormat } from './simple.ts'

export interface Reading {
  wantsHeaders: boolean
  fields: WantedFields
  seen: SeenIds
}

/** For a trial on a sample, which must leave no trace in the reading proper. */
export function trialReading(): Reading {
  return { wantsHeaders: true, fields: NO_FIELDS, seen: new SeenIds() }
}

export function knownFormats({ wantsHeaders, seen, fields }: Reading): Format {
  return new KnownFormats(wantsHeaders, seen, fields)
}

function namedFormat(name: string, reading: Reading): Format {
  if (name === simpleFormat.name) return simpleFormat
  if (!FORMAT_NAMES.includes(name)) {
    const names = [...FORMAT_NAMES, simpleFormat.name].toSorted().join(', ')
    wrongFormat(`${show(name)} has no field, and is none of these names: ${names}.`)
  }
  const known = knownFormats(reading)
  const accepted = COMMON_FAMILY.includes(name) ? COMMON_FAMILY : [name]
  return {
    name,
    directive: (line) => known.directive?.(line),
    parse(line) {
      const parsed = known.parse(line)
      return typeof parsed !== 'object' || accepted.includes(known.name)
        ? parsed
        : `its format is ${known.name}`
    },
  }
}

/** The format that `--format` gives: a name, a field map, or an nginx or Apache format string. Each file needs its own. */
export function givenFormat(text: string, reading: Reading = trialReading()): Format {
  const format = text.trim()
  if (!isFieldMap(format))
    return /^[\w-]+$/.test(format)
      ? namedFormat(format.toLowerCase(), reading)
      : customFormat(text, reading.fields)
  const map = readFieldMap(format)
  if (map.line === undefined) return mappedFormat(map, reading.fields)
  return mappedFormat(
    map,
    reading.fields,
    map.inner ? givenFormat(map.inner, reading) : knownFormats(reading),
  )
}
