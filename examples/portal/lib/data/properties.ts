import { and, eq, type SQL, sql } from 'drizzle-orm'
import { type Database, db } from '@/db'
import { user } from '@/db/auth-tables'
import { milestones, payments, properties } from '@/db/tables'
import { type OpenProperty, visibleTo } from '@/lib/data/access'
import { MILESTONES, type Viewer } from '@/lib/terms'

export const MAX_RESULTS = 60

export interface Summary {
  id: string
  name: string
  location: string
  buyer: string
  price: string
  paid: string
  balance: string
  milestonesDone: number
}

function summaries(where: SQL | undefined): Promise<Summary[]> {
  const { id, name, location, price } = properties
  const confirmed = and(eq(payments.propertyId, id), eq(payments.status, 'confirmed'))
  const paid = sql<string>`(select coalesce(sum(${payments.amount}), 0) from ${payments} where ${confirmed})`
  const balance = sql<string>`${price} - ${paid}`
  const milestonesDone = db.$count(
    milestones,
    and(eq(milestones.propertyId, id), eq(milestones.status, 'done')),
  )
  return db
    .select({ id, name, location, price, paid, balance, milestonesDone, buyer: user.name })
    .from(properties)
    .innerJoin(user, eq(user.id, properties.buyerId))
    .where(where)
    .orderBy(name)
    .limit(MAX_RESULTS)
}

export function searchProperties(viewer: Viewer, query: string): Promise<Summary[]> {
  const searched = sql`concat_ws(' ', ${properties.name}, ${properties.location}, ${user.name})`
  const words = query.split(/[\s\0]+/, 10).map((word) => sql`strpos(lower(${searched}), lower(${word})) > 0`)
  return summaries(and(visibleTo(viewer), ...words))
}

export async function summaryOf(property: OpenProperty): Promise<Summary> {
  const [summary] = await summaries(eq(properties.id, property.id))
  return summary
}

/** Gives the new property's id. Call it in a transaction. */
export async function createProperty(tx: Database, values: typeof properties.$inferInsert): Promise<string> {
  const [{ id }] = await tx.insert(properties).values(values).returning()
  await tx.insert(milestones).values(MILESTONES.map((name) => ({ propertyId: id, name })))
  return id
}
