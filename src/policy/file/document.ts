import { type Document, isMap, isNode, isScalar, isSeq, LineCounter } from 'yaml'
import { FieldError, type FieldPath, HeadgateError } from '../../base/errors.ts'
import type { Locator } from '../../core/policy/source.ts'
import { mapText } from './environment.ts'
import { parseBounded } from './parse.ts'
import { readTextFile } from './text.ts'

export interface DataFile {
  readonly data: unknown
  readonly locator: Locator
}

function offsetOf(document: Document, path: FieldPath): number {
  let node: unknown = document.contents
  let offset = document.contents?.range?.[0] ?? 0
  for (const step of path) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step)
      : undefined
    const item = isSeq(node) && typeof step === 'number' ? node.items[step] : undefined
    const marker = pair?.key ?? item
    if (!isNode(marker)) break
    offset = marker.range?.[0] ?? offset
    node = pair ? pair.value : item
  }
  return offset
}

/**
 * A line of words above the data, as a note or an export puts there, is a title and becomes a comment. Fields
 * start in lower case, so a line that does is a field with a slip in it, and must stay an error.
 */
function withoutTitle(text: string): string {
  const start = text.search(/\S/)
  const line = text.slice(start, text.indexOf('\n', start))
  const isTitle = /^[\p{Lu}\p{Lo}\d]/u.test(line) && !/^[\w.-]+ *:/.test(line)
  return isTitle ? `${text.slice(0, start)}# ${text.slice(start)}` : text
}

/** Reads YAML or JSON, which is YAML too, keeping the line of every field. */
export async function readDataFile(file: string): Promise<DataFile> {
  const text = await readTextFile(file)
  const lineCounter = new LineCounter()
  const place = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`
  const document = parseBounded(withoutTitle(text), { file, lineCounter, place })
  const locator: Locator = (path) => place(offsetOf(document, path))
  try {
    const data = document.toJS()
    mapText(data, checkCharacters)
    return { data, locator }
  } catch (cause) {
    const [code, at] =
      cause instanceof FieldError ? [cause.code, locator(cause.path)] : ['INVALID_SYNTAX', file]
    throw new HeadgateError(code, `${at}: ${(cause as Error).message}`)
  }
}

/** Bytes of a legacy code page do no harm in a comment, but would make a path that matches nothing. */
function checkCharacters(text: string, path: FieldPath): void {
  if (!text.includes('\uFFFD')) return
  throw new FieldError('INVALID_SYNTAX', path, 'holds a character that is not UTF-8. Save the file as UTF-8.')
}
