'use server'
import { and, eq } from 'drizzle-orm'
import { ConflictError, NotFoundError } from 'headgate/actions'
import { z } from 'zod'
import { onProperty, propertyAction, staffAction } from '@/actions/clients'
import { db } from '@/db'
import { payments } from '@/db/tables'
import { notifyBuyer } from '@/lib/data/notifications'
import { amount, text } from '@/lib/fields'
import { formatMoney } from '@/lib/format'

export const reportPayment = propertyAction
  .limit('writes')
  .schema(onProperty.extend({ amount, reference: text(60) }))
  .action(async ({ input: { amount, reference }, ctx: { property } }) => {
    const [added] = await db
      .insert(payments)
      .values({ propertyId: property.id, amount, reference })
      .onConflictDoNothing()
      .returning()
    if (!added) throw new ConflictError('A payment with that reference has already been reported.')
  })

export const reviewPayment = staffAction
  .schema(onProperty.extend({ id: z.uuid(), status: z.enum(['confirmed', 'rejected']) }))
  .action(async ({ input: { id, status }, ctx: { property } }) => {
    await db.transaction(async (tx) => {
      const [payment] = await tx
        .update(payments)
        .set({ status })
        .where(
          and(eq(payments.id, id), eq(payments.propertyId, property.id), eq(payments.status, 'reported')),
        )
        .returning()
      if (!payment) throw new NotFoundError('That payment is not waiting for review.')
      await notifyBuyer(
        tx,
        property,
        `your payment of ${formatMoney(payment.amount)} is ${status}.`,
        '/payments',
      )
    })
  })
