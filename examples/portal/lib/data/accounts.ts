import { and, eq } from 'drizzle-orm'
import { db } from '@/db'
import { user, verification } from '@/db/auth-tables'

export type Account = typeof user.$inferSelect

export async function findAccount(by: { id: string } | { email: string }): Promise<Account | undefined> {
  const [account] = await db
    .select()
    .from(user)
    .where('id' in by ? eq(user.id, by.id) : eq(user.email, by.email))
  return account
}

export function listAccounts(): Promise<Account[]> {
  return db.select().from(user).orderBy(user.email)
}

/** Activates the account if it is pending, and ends its other password links. */
export async function completePasswordLink(id: string): Promise<void> {
  await db
    .update(user)
    .set({ status: 'active', emailVerified: true })
    .where(and(eq(user.id, id), eq(user.status, 'pending')))
  await db.delete(verification).where(eq(verification.value, id))
}

/** The account is pending: its owner asks for an activation link on the sign-in page. */
export async function createFirstAdmin(email: string): Promise<void> {
  await db
    .insert(user)
    .values({ email: email.toLowerCase(), name: 'Admin', role: 'admin' })
    .onConflictDoNothing()
}
