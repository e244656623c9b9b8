// Gets the bytes of a list, from a URL or a file.

import { nodeModule } from '../../base/runtime.ts'
import { ListFault } from './parse.ts'

const MAX_BYTES = 4 * 1024 * 1024
const MAX_REDIRECTS = 3
const TIMEOUT_MS = 10_000

const FILE_FAULTS: Partial<Record<string, string>> = {
  ENOENT: 'does not exist',
  EACCES: 'may not be read',
}

const tooLarge = (): ListFault => new ListFault('is over the limit of 4 MiB')

/** It counts bytes after decompression. */
async function readBody({ body }: Response): Promise<Uint8Array> {
  const reader = body?.getReader()
  const chunks: Uint8Array<ArrayBuffer>[] = []
  for (let size = 0; ; ) {
    const chunk = (await reader?.read())?.value
    if (!chunk) return new Uint8Array(await new Blob(chunks).arrayBuffer())
    size += chunk.length
    if (size > MAX_BYTES) throw tooLarge()
    chunks.push(chunk as Uint8Array<ArrayBuffer>)
  }
}

async function follow(first: URL, signal: AbortSignal): Promise<Uint8Array> {
  for (let url = first, redirects = 0; ; redirects++) {
    const response = await fetch(url, { redirect: 'manual', cache: 'no-store', signal })
    const { status, headers } = response
    if (status === 200) return readBody(response)
    const location = status >= 300 && status < 400 && headers.get('location')
    if (!location) throw new ListFault(`answered ${status}`)
    if (redirects === MAX_REDIRECTS) throw new ListFault(`redirects more than ${MAX_REDIRECTS} times`)
    const next = new URL(location, url)
    // Plain HTTP could be tampered with, and is what a metadata service on the gate's own network speaks.
    if (next.protocol !== 'https:' && next.origin !== first.origin)
      throw new ListFault('redirects to another origin without HTTPS')
    url = next
  }
}

/** `controller` lets the caller give up. It is aborted at the end, which drops any body that is left unread. */
export async function fetchList(url: string, controller: AbortController): Promise<Uint8Array> {
  const timer = setTimeout(() => controller.abort(), TIMEOUT_MS)
  try {
    return await follow(new URL(url), controller.signal)
  } catch (error) {
    if (error instanceof ListFault) throw error
    if (controller.signal.aborted) throw new ListFault(`gave no whole answer in ${TIMEOUT_MS / 1000} seconds`)
    // The error's own message may quote the URL, with a key in its query.
    const code = (error as { cause?: { code?: unknown } }).cause?.code
    throw new ListFault(`gave no whole answer${code ? ` (${code})` : ''}`)
  } finally {
    clearTimeout(timer)
    controller.abort()
  }
}

type Files = typeof import('node:fs')

export interface FileContent {
  /** Changes when the file does. */
  readonly version: string
  readonly bytes: Uint8Array
}

function versionOf(stats: import('node:fs').Stats): string {
  if (!stats.isFile()) throw new ListFault('is not a file')
  if (stats.size > MAX_BYTES) throw tooLarge()
  return `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`
}

export function readListFileSync(path: string): FileContent {
  const files = nodeModule('node:fs') as Files
  return { version: versionOf(files.statSync(path)), bytes: files.readFileSync(path) }
}

/** Nothing while the file is still the `known` version. */
export async function readListFile(
  path: string,
  known: string | undefined,
): Promise<FileContent | undefined> {
  const { promises } = nodeModule('node:fs') as Files
  const version = versionOf(await promises.stat(path))
  return version === known ? undefined : { version, bytes: await promises.readFile(path) }
}

export function causeOf(error: unknown): string {
  if (error instanceof ListFault) return error.message
  const { code = 'unknown error' } = error as { code?: string }
  return FILE_FAULTS[code] ?? `cannot be read (${code})`
}
