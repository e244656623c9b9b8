import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
} from 'yaml'
import { FieldError, type FieldPath, HeadgateError } from '../../limits/errors.ts'
import type { Locator } from '../source.ts'
import { MAX_FILE_BYTES, readTextFile } from './text.ts'

const MAX_NESTING = 64

export interface DataFile {
  readonly data: unknown
  readonly locator: Locator
}

function offsetOf(document: Document, path: FieldPath): number {
  let node: unknown = document.contents
  let offset = document.contents?.range?.[0] ?? 0
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document)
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

/** Measures what the aliases would expand to, without expanding them. */
function checkExpansion(document: Document, file: string): void {
  const anchors = new Map<string, number>()
  function sizeOf(node: unknown, depth: number): number {
    if (depth > MAX_NESTING)
      throw new HeadgateError('POLICY_TOO_LARGE', `${file} nests deeper than ${MAX_NESTING} levels.`)
    if (isPair(node)) return sizeOf(node.key, depth) + sizeOf(node.value, depth)
    if (isAlias(node)) return anchors.get(node.source) ?? 0
    if (!isNode(node)) return 0
    // Until its size is known, an alias to a node is an alias inside it, which never ends.
    if (node.anchor) anchors.set(node.anchor, Infinity)
    const size = isCollection(node)
      ? (node.items as unknown[]).reduce<number>((sum, item) => sum + sizeOf(item, depth + 1), 1)
      : Math.max(1, isScalar(node) ? (node.source?.length ?? 0) : 0)
    if (node.anchor) anchors.set(node.anchor, size)
    return size
  }
  if (sizeOf(document.contents, 0) > MAX_FILE_BYTES) {
    throw new HeadgateError('POLICY_TOO_LARGE', `The aliases in ${file} expand past the limit of 1 MiB.`)
  }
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
  const document = parseDocument(withoutTitle(text), { lineCounter, merge: true, prettyErrors: false })
  const [error] = document.errors
  if (error)
    throw new HeadgateError('INVALID_SYNTAX', `${place(error.pos[0])}: ${error.message.replace(/\.?$/, '.')}`)
  checkExpansion(document, file)
  const locator: Locator = (path) => place(offsetOf(document, path))
  try {
    return { data: checkCharacters(document.toJS({ maxAliasCount: -1 }), []), locator }
  } catch (cause) {
    const [code, at] =
      cause instanceof FieldError ? [cause.code, locator(cause.path)] : ['INVALID_SYNTAX', file]
    throw new HeadgateError(code, `${at}: ${(cause as Error).message}`)
  }
}

/** Bytes of a legacy code page do no harm in a comment, but would make a path that matches nothing. */
function checkCharacters(value: unknown, path: FieldPath): unknown {
  if (typeof value === 'string' && value.includes('\uFFFD')) {
    throw new FieldError(
      'INVALID_SYNTAX',
      path,
      'holds a character that is not UTF-8. Save the file as UTF-8.',
    )
  }
  if (value && typeof value === 'object') {
    for (const [key, item] of Object.entries(value))
      checkCharacters(item, [...path, Array.isArray(value) ? Number(key) : key])
  }
  return value
}
