// Fields of a log that are read only when they are asked for by name, such as one that holds a cost.
import type { LogRecord } from '../record.ts'

/** The keys of the fields to keep, as `fieldKey` spells them. */
export type WantedFields = readonly string[]

export const NO_FIELDS: WantedFields = []

/** One spelling for a field's name. Case matters only in the letter of an Apache directive. */
export function fieldKey(name: string): string {
  const plain = (text: string): string => text.toLowerCase().replaceAll('_', '-')
  return name[0] === '%' ? name.replace(/\{.*\}/, plain) : plain(name.replace(/^\$\{?|\}$/g, ''))
}

/** The fields in which nginx, Apache, Caddy, Traefik, Cloudflare and W3C logs hold a response's header, the app's own first. */
export function fieldsOfResponseHeader(name: string): string[] {
  return [
    `upstream_http_${name}`,
    `sent_http_${name}`,
    `%{${name}}o`,
    `resp_headers.${name}`,
    `origin_${name}`,
    `downstream_${name}`,
    `ResponseHeaders.${name}`,
    `sc(${name})`,
    name,
  ].map(fieldKey)
}

/** A field that is logged empty is kept too: it shows that the log has the field. */
export function setField(record: LogRecord, key: string, value: unknown): void {
  const text = typeof value === 'object' && !Array.isArray(value) ? '' : String(value ?? '')
  record.fields ??= {}
  record.fields[key] = text === '-' ? '' : text
}

/** The place of each wanted field among a format's columns. */
export function findColumns(names: readonly string[], wanted: WantedFields): [key: string, index: number][] {
  return names
    .map((name, index): [string, number] => [fieldKey(name), index])
    .filter(([key]) => wanted.includes(key))
}

/** A field inside an object is named with dots, as in `usage.total_tokens`. */
export function readJsonFields(record: LogRecord, entry: object, wanted: WantedFields, prefix = ''): void {
  for (const [name, value] of Object.entries(entry)) {
    const key = prefix + fieldKey(name)
    if (wanted.includes(key)) setField(record, key, value)
    else if (typeof value === 'object' && value && wanted.some((each) => each.startsWith(`${key}.`)))
      readJsonFields(record, value, wanted, `${key}.`)
  }
}
