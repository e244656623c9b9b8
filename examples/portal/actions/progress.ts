'use server'
import { and, eq } from 'drizzle-orm'
import { z } from 'zod'
import { onProperty, staffAction } from '@/actions/clients'
import { db } from '@/db'
import { constructionUpdates, milestones } from '@/db/tables'
import { notifyBuyer } from '@/lib/data/notifications'
import { text } from '@/lib/fields'
import { MILESTONE_STATUSES, MILESTONES } from '@/lib/terms'

export const setMilestone = staffAction
  .schema(onProperty.extend({ name: z.enum(MILESTONES), status: z.enum(MILESTONE_STATUSES) }))
  .action(async ({ input: { name, status }, ctx: { property } }) => {
    await db.transaction(async (tx) => {
      await tx
        .update(milestones)
        .set({ status })
        .where(and(eq(milestones.propertyId, property.id), eq(milestones.name, name)))
      await notifyBuyer(tx, property, `the milestone "${name}" is ${status}.`)
    })
  })

export const postUpdate = staffAction
  .schema(onProperty.extend({ percent: z.int('Enter a whole number.').min(0).max(100), note: text(1000) }))
  .action(async ({ input: { percent, note }, ctx: { property } }) => {
    await db.transaction(async (tx) => {
      await tx.insert(constructionUpdates).values({ propertyId: property.id, percent, note })
      await notifyBuyer(tx, property, `construction is at ${percent}%.`)
    })
  })
