'use server'
import { eq } from 'drizzle-orm'
import { ConflictError, ForbiddenError, NotFoundError } from 'headgate/actions'
import { headers } from 'next/headers'
import { redirect } from 'next/navigation'
import { z } from 'zod'
import { adminAction } from '@/actions/clients'
import { db } from '@/db'
import { session, user } from '@/db/auth-tables'
import { auth, lockout } from '@/lib/auth'
import { findAccount } from '@/lib/data/accounts'
import { createProperty } from '@/lib/data/properties'
import { amount, email, text } from '@/lib/fields'
import { ACCOUNT_STATUSES, ROLES } from '@/lib/terms'

export const invite = adminAction
  .schema(z.object({ name: text(100), email, role: z.enum(ROLES) }))
  .action(async ({ input }) => {
    const [added] = await db.insert(user).values(input).onConflictDoNothing().returning()
    if (!added) throw new ConflictError('That e-mail address already has an account.')
    await auth.api.requestPasswordReset({ body: { email: input.email }, headers: await headers() })
  })

export const setAccountStatus = adminAction
  .schema(z.object({ id: text(100), status: z.enum(ACCOUNT_STATUSES) }))
  .action(async ({ input: { id, status }, ctx }) => {
    if (id === ctx.user.id) throw new ForbiddenError('Ask another admin to change your own account.')
    await db.transaction(async (tx) => {
      const [changed] = await tx.update(user).set({ status }).where(eq(user.id, id)).returning()
      if (!changed) throw new NotFoundError('There is no such account.')
      if (status !== 'active') await tx.delete(session).where(eq(session.userId, id))
    })
  })

export const unlockAccount = adminAction.schema(z.object({ email })).action(async ({ input }) => {
  await lockout.unlock({ account: input.email })
})

export const addProperty = adminAction
  .schema(z.object({ buyer: email, name: text(100), location: text(200), price: amount }))
  .action(async ({ input: { buyer, ...property } }) => {
    const owner = await findAccount({ email: buyer })
    if (owner?.role !== 'buyer') throw new NotFoundError('No buyer has that e-mail address.')
    const id = await db.transaction((tx) => createProperty(tx, { ...property, buyerId: owner.id }))
    redirect(`/properties/${id}`)
  })
