'use server'
import { eq } from 'drizzle-orm'
import { onProperty, propertyAction, staffAction } from '@/actions/clients'
import { db } from '@/db'
import { messages, properties } from '@/db/tables'
import { notifyBuyer } from '@/lib/data/notifications'
import { text } from '@/lib/fields'

const message = onProperty.extend({ body: text(4000) })

export const sendMessage = propertyAction
  .limit('messages')
  .schema(message)
  .action(async ({ input: { body }, ctx: { property, user } }) => {
    await db.transaction(async (tx) => {
      await tx.insert(messages).values({ propertyId: property.id, authorId: user.id, body })
      await tx.update(properties).set({ awaitsAnswer: true }).where(eq(properties.id, property.id))
    })
  })

export const answerMessage = staffAction
  .schema(message)
  .action(async ({ input: { body }, ctx: { property, user } }) => {
    await db.transaction(async (tx) => {
      await tx.insert(messages).values({ propertyId: property.id, authorId: user.id, body })
      await tx.update(properties).set({ awaitsAnswer: false }).where(eq(properties.id, property.id))
      await notifyBuyer(tx, property, 'support has written to you.', '/messages')
    })
  })
