import { hashPassword } from 'better-auth/crypto'
import { and, eq, inArray } from 'drizzle-orm'
import { type Database, db } from '@/db'
import { account, user } from '@/db/auth-tables'
import * as tables from '@/db/tables'
import { createProperty } from '@/lib/data/properties'
import { DEMO_PASSWORD } from '@/lib/settings'
import { type AccountStatus, MILESTONES, type Role } from '@/lib/terms'

const ACCOUNTS: { id: string; name: string; role: Role; status: AccountStatus }[] = [
  { id: 'buyer', name: 'Demo Buyer', role: 'buyer', status: 'active' },
  { id: 'other-buyer', name: 'Other Buyer', role: 'buyer', status: 'active' },
  { id: 'pending', name: 'Pending Buyer', role: 'buyer', status: 'pending' },
  { id: 'inactive', name: 'Inactive Buyer', role: 'buyer', status: 'inactive' },
  { id: 'suspended', name: 'Suspended Buyer', role: 'buyer', status: 'suspended' },
  { id: 'support', name: 'Demo Support', role: 'support', status: 'active' },
  { id: 'admin', name: 'Demo Admin', role: 'admin', status: 'active' },
]

const PROPERTIES = [
  {
    buyerId: 'buyer',
    name: 'Garden House 12',
    location: 'Sample Estate, Block 4',
    price: '4850000.00',
    done: 3,
  },
  {
    buyerId: 'buyer',
    name: 'Tower Unit 8B',
    location: 'Sample Towers, Floor 8',
    price: '7200000.50',
    done: 1,
  },
  {
    buyerId: 'other-buyer',
    name: 'Hill Lot 3',
    location: 'Sample Hills, Phase 2',
    price: '1990000.00',
    done: 2,
  },
]

async function seedProperty(tx: Database, { done, ...property }: (typeof PROPERTIES)[number]): Promise<void> {
  const propertyId = await createProperty(tx, property)
  const { milestones } = tables
  const named = (from: number, to: number) =>
    and(eq(milestones.propertyId, propertyId), inArray(milestones.name, MILESTONES.slice(from, to)))
  await tx.update(milestones).set({ status: 'done' }).where(named(0, done))
  await tx
    .update(milestones)
    .set({ status: 'in progress' })
    .where(named(done, done + 1))
  await tx
    .insert(tables.constructionUpdates)
    .values({ propertyId, percent: done * 15, note: 'Work is on schedule.' })
  await tx.insert(tables.payments).values([
    { propertyId, amount: '50000.10', reference: 'RESERVATION', status: 'confirmed' },
    { propertyId, amount: '435000.20', reference: 'DOWN-PAYMENT', status: 'confirmed' },
    { propertyId, amount: '36250.75', reference: 'MONTH-01' },
  ])
  const content = Buffer.from(`Sample reservation agreement for ${property.name}.\n`)
  await tx
    .insert(tables.documents)
    .values({ propertyId, name: 'Reservation.txt', type: 'text/plain', content })
  const body = `Welcome. Ask us anything about ${property.name}.`
  await tx.insert(tables.messages).values({ propertyId, authorId: 'support', body })
  const day = new Date(Date.now() + done * 7 * 86_400_000).toISOString().slice(0, 10)
  await tx.insert(tables.appointments).values({ propertyId, purpose: 'Site visit', day, time: '10:00' })
  const text = `${property.name}: your reservation is confirmed.`
  await tx
    .insert(tables.notifications)
    .values({ userId: property.buyerId, text, path: `/properties/${propertyId}` })
}

/** Fills an empty database, and leaves any other alone. */
export async function seedDemo(): Promise<void> {
  if ((await db.$count(user)) > 0) return
  const password = await hashPassword(DEMO_PASSWORD)
  await db.transaction(async (tx) => {
    for (const each of ACCOUNTS) {
      const { id } = each
      const activated = each.status !== 'pending'
      await tx.insert(user).values({ ...each, email: `${id}@example.com`, emailVerified: activated })
      if (activated)
        await tx.insert(account).values({ userId: id, accountId: id, providerId: 'credential', password })
    }
    for (const property of PROPERTIES) await seedProperty(tx, property)
  })
}
