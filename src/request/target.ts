import { isHost } from './view.ts'

export const MAX_PATH_LENGTH = 8192

/** A request target cut into its parts, none of them decoded. */
export interface Target {
  readonly path: string
  /** With its `?`, or empty. */
  readonly query: string
  /** The host of a target in absolute form. */
  readonly authority: string | undefined
}

export type TargetFault = 'bad-path' | 'path-too-long'

const ABSOLUTE_FORM = /^[a-z][a-z\d+.-]{0,20}:\/\/([^/?]*)/i

export function readTarget(target: string): Target | TargetFault {
  let rest = target
  let authority: string | undefined
  if (target === '*') {
    rest = '/*'
  } else if (!target.startsWith('/')) {
    const absolute = ABSOLUTE_FORM.exec(target)
    // URL parsers disagree on where an odd host ends, and so on where the path begins.
    if (!absolute || !isHost(absolute[1])) return 'bad-path'
    authority = absolute[1]
    rest = target.slice(absolute[0].length)
    if (!rest.startsWith('/')) rest = `/${rest}`
  }
  const queryStart = rest.indexOf('?')
  const path = queryStart < 0 ? rest : rest.slice(0, queryStart)
  if (path.length > MAX_PATH_LENGTH) return 'path-too-long'
  if (path.includes('%') && !isDecodable(path)) return 'bad-path'
  return { path, query: queryStart < 0 ? '' : rest.slice(queryStart), authority }
}

export function isDecodable(path: string): boolean {
  try {
    // Software written in C ends a path at a NUL, and would serve another than the rules saw.
    return !decodeURIComponent(path).includes('\0')
  } catch {
    return false
  }
}
