import { isListHeader } from '../../core/headers.ts'
import type { ResponseWatch } from '../../core/lifecycle/watch.ts'
import type { Header } from '../../core/policy/values.ts'
import { HOP_BY_HOP, namedIn, without } from './hop-by-hop.ts'

const DROPPED = new Set(HOP_BY_HOP)

export interface ResponseHead {
  /** Names and values in turn. */
  readonly headers: string[]
  readonly length: number | undefined
  readonly isEventStream: boolean
}

/**
 * An upstream's headers as the client gets them, with the gate's added. Where both set one, the upstream's
 * stands, as an app's does behind the middleware.
 */
export function readResponseHead(raw: readonly Buffer[], added: readonly Header[]): ResponseHead {
  let headers: string[] = []
  let length: string | undefined
  let named: string[] | undefined
  let isEventStream = false
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index].toString('latin1')
    const value = raw[index + 1].toString('latin1')
    const lowerName = name.toLowerCase()
    if (lowerName === 'content-length') length = value
    else if (lowerName === 'connection') named = named?.concat(namedIn(value) ?? []) ?? namedIn(value)
    else if (!DROPPED.has(lowerName)) {
      headers.push(name, value)
      if (lowerName === 'content-type') isEventStream = value.startsWith('text/event-stream')
      else if (has(added, lowerName) && !isListHeader(lowerName)) {
        added = added.filter(([own]) => own !== lowerName)
      }
    }
  }
  if (named) headers = without(headers, named)
  for (const [name, value] of added) headers.push(name, value)
  // Last, because Node garbles a non-ASCII Content-Disposition that follows it.
  if (length !== undefined) headers.push('Content-Length', length)
  return { headers, length: length === undefined ? undefined : Number(length), isEventStream }
}

/** Shows `watch` a head, whose names and values come in turn. Returns those that are to be sent. */
export function showHead(status: number, headers: string[], watch: ResponseWatch): string[] {
  const pairs: Header[] = []
  for (let index = 0; index < headers.length; index += 2)
    pairs.push([headers[index].toLowerCase(), headers[index + 1]])
  const removed = watch.head(status, pairs)
  return removed.length > 0 ? without(headers, removed) : headers
}

function has(headers: readonly Header[], lowerName: string): boolean {
  for (const [name] of headers) if (name === lowerName) return true
  return false
}

export function readTrailers(raw: readonly Buffer[]): [string, string][] {
  const texts = raw.map((bytes) => bytes.toString('latin1'))
  return texts.flatMap((name, index) => (index % 2 ? [] : [[name, texts[index + 1]]]))
}
