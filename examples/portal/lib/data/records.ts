// What belongs to a property. Each function needs the proof that the viewer may open it.
import { and, desc, eq } from 'drizzle-orm'
import { z } from 'zod'
import { db } from '@/db'
import { user } from '@/db/auth-tables'
import { appointments, constructionUpdates, documents, messages, milestones, payments } from '@/db/tables'
import type { OpenProperty } from '@/lib/data/access'

export type Milestone = typeof milestones.$inferSelect
export type ConstructionUpdate = typeof constructionUpdates.$inferSelect
export type Payment = typeof payments.$inferSelect
export type Appointment = typeof appointments.$inferSelect
export type StoredDocument = typeof documents.$inferSelect
export type Message = typeof messages.$inferSelect & { author: string }

export function milestonesOf({ id }: OpenProperty): Promise<Milestone[]> {
  return db.select().from(milestones).where(eq(milestones.propertyId, id)).orderBy(milestones.name)
}

export function updatesOf({ id }: OpenProperty): Promise<ConstructionUpdate[]> {
  const { propertyId, createdAt } = constructionUpdates
  return db.select().from(constructionUpdates).where(eq(propertyId, id)).orderBy(desc(createdAt))
}

export function paymentsOf({ id }: OpenProperty): Promise<Payment[]> {
  const { propertyId, createdAt, reference } = payments
  return db.select().from(payments).where(eq(propertyId, id)).orderBy(desc(createdAt), reference)
}

export function appointmentsOf({ id }: OpenProperty): Promise<Appointment[]> {
  const { propertyId, day, time } = appointments
  return db.select().from(appointments).where(eq(propertyId, id)).orderBy(desc(day), desc(time))
}

export async function messagesOf({ id }: OpenProperty): Promise<Message[]> {
  const rows = await db
    .select({ message: messages, author: user.name })
    .from(messages)
    .innerJoin(user, eq(user.id, messages.authorId))
    .where(eq(messages.propertyId, id))
    .orderBy(messages.createdAt)
  return rows.map(({ message, author }) => ({ ...message, author }))
}

export function documentsOf(
  property: OpenProperty,
): Promise<Pick<StoredDocument, 'id' | 'name' | 'createdAt'>[]> {
  const { id, name, createdAt, propertyId } = documents
  return db
    .select({ id, name, createdAt })
    .from(documents)
    .where(eq(propertyId, property.id))
    .orderBy(desc(createdAt))
}

export async function documentOf(property: OpenProperty, id: string): Promise<StoredDocument | undefined> {
  if (!z.uuid().safeParse(id).success) return undefined
  const [document] = await db
    .select()
    .from(documents)
    .where(and(eq(documents.id, id), eq(documents.propertyId, property.id)))
  return document
}
