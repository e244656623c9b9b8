// Ownership is decided here and nowhere else.
import { and, eq, type SQL, sql } from 'drizzle-orm'
import { z } from 'zod'
import { db } from '@/db'
import { properties } from '@/db/tables'
import { isStaff, type Viewer } from '@/lib/terms'

declare const checked: unique symbol

/** Only `openProperty` makes one, so a function that takes it cannot be called without the check. */
export type OpenProperty = typeof properties.$inferSelect & { readonly [checked]: true }

/** Staff see every property, and a buyer their own. */
export function visibleTo(viewer: Viewer): SQL {
  return isStaff(viewer) ? sql`true` : eq(properties.buyerId, viewer.id)
}

/** Someone else's property looks the same as one that does not exist. */
export async function openProperty(viewer: Viewer, id: unknown): Promise<OpenProperty | undefined> {
  const { data } = z.uuid().safeParse(id)
  if (!data) return undefined
  const [property] = await db
    .select()
    .from(properties)
    .where(and(eq(properties.id, data), visibleTo(viewer)))
  return property as OpenProperty | undefined
}
