import type { Deadline } from '../shared/backend.ts'

export const DUPLICATE_KEY = 11000
const CLEAN_UP_MS = 2000

export type Fields = Record<string, unknown>

/** The part of a `Collection`, from the package `mongodb`, that is used. */
export interface Collection {
  find(filter: Fields, options: Fields): { toArray(): Promise<Fields[]> }
  bulkWrite(operations: Fields[], options: Fields): Promise<unknown>
  updateOne(
    filter: Fields,
    pipeline: Fields[],
    options: Fields,
  ): Promise<{ matchedCount: number; upsertedCount: number }>
  deleteMany(filter: Fields, options: Fields): Promise<unknown>
  updateMany(filter: Fields, update: Fields): Promise<unknown>
  createIndexes(indexes: Fields[]): Promise<unknown>
}

/**
 * Both, because drivers before 6.11 know only the second. The driver's own timer cannot tell a slow server from a
 * busy process, so it only cleans up after the deadline.
 */
export function within({ remainingMs }: Deadline): Fields {
  const ms = Math.min(Math.ceil(remainingMs) + CLEAN_UP_MS, 2 ** 31 - 1)
  return { timeoutMS: ms, maxTimeMS: ms }
}
