import { and, desc, eq } from 'drizzle-orm'
import { type Database, db } from '@/db'
import { notifications } from '@/db/tables'
import type { OpenProperty } from '@/lib/data/access'
import type { Viewer } from '@/lib/terms'

export type Notification = typeof notifications.$inferSelect

/** `tab` is the part of the property's page that the notification leads to. */
export async function notifyBuyer(
  tx: Database,
  property: OpenProperty,
  text: string,
  tab = '',
): Promise<void> {
  const { id, name, buyerId } = property
  await tx
    .insert(notifications)
    .values({ userId: buyerId, text: `${name}: ${text}`, path: `/properties/${id}${tab}` })
}

export function latestNotifications({ id }: Viewer): Promise<Notification[]> {
  const { userId, createdAt } = notifications
  return db.select().from(notifications).where(eq(userId, id)).orderBy(desc(createdAt)).limit(100)
}

export async function countUnread({ id }: Viewer): Promise<number> {
  return db.$count(notifications, and(eq(notifications.userId, id), eq(notifications.read, false)))
}
