import { createReadStream } from 'node:fs'
import { buffer } from 'node:stream/consumers'
import { HeadgateError } from '../../base/errors.ts'

export const MAX_FILE_BYTES = 1024 * 1024

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
}

/** `end` is inclusive, so a file that is too large shows by one byte. A name that is no path rejects too. */
export async function readBytes(file: string, maxBytes: number): Promise<Uint8Array> {
  try {
    return await buffer(createReadStream(file, { end: maxBytes }))
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException
    throw new HeadgateError('UNREADABLE_FILE', `Cannot read ${file}: ${CAUSES[code] ?? message}.`, { cause })
  }
}

/** Without a byte-order mark, UTF-16 shows in the zero half of the first character, which is ASCII. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8'
}

/** Reads a small text file however an editor saved it. Every line then ends in a line feed. */
export async function readTextFile(file: string): Promise<string> {
  const bytes = await readBytes(file, MAX_FILE_BYTES)
  if (bytes.length > MAX_FILE_BYTES)
    throw new HeadgateError('POLICY_TOO_LARGE', `${file} is over the limit of 1 MiB.`)
  return decodeText(bytes)
}

export function decodeText(bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes)
  // Ctrl-Z ends files from old Windows tools.
  return text
    .replace(/\r+\n?/g, '\n')
    .replace(/^\uFEFF+/, '')
    .replace(/\cZ\s*$/, '')
}
