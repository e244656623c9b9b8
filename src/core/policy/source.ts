import type { FieldPath } from '../../base/errors.ts'
import { FieldError } from '../../base/errors.ts'

/** Gives `file:line` for a field, or for the nearest field above it that the file states. */
export type Locator = (path: FieldPath) => string

/** A policy read from a file carries its locator under this key, which spreading the policy keeps. */
export const LOCATOR: unique symbol = Symbol.for('headgate.locator')

/** The promise of a policy carries this key, since spreading it would otherwise make a policy that guards nothing. */
export const UNAWAITED: unique symbol = Symbol.for('headgate.unawaited')

export function locatorOf(policy: object): Locator | undefined {
  return (policy as { [LOCATOR]?: Locator } | null)?.[LOCATOR]
}

/** Starts the message of a field's error with the file and line that hold the field. */
export function locate<T>(error: T, policy: object): T {
  const locator = locatorOf(policy)
  if (locator && error instanceof FieldError) {
    const place = `${locator(error.path)}: `
    if (!error.message.startsWith(place)) error.message = place + error.message
  }
  return error
}

export function withLocations<T>(policy: object, read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw locate(error, policy)
  }
}

/** A policy read from a file carries that file's folder under this key. Paths in the policy start there. */
export const FOLDER: unique symbol = Symbol.for('headgate.folder')

export const folderOf = (policy: object): string | undefined => (policy as { [FOLDER]?: string })[FOLDER]
