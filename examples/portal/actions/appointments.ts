'use server'
import { and, eq, ne } from 'drizzle-orm'
import { NotFoundError } from 'headgate/actions'
import { z } from 'zod'
import { onProperty, propertyAction, staffAction } from '@/actions/clients'
import { db } from '@/db'
import { appointments } from '@/db/tables'
import type { OpenProperty } from '@/lib/data/access'
import { notifyBuyer } from '@/lib/data/notifications'
import { formatDay, today } from '@/lib/format'
import { APPOINTMENT_PURPOSES } from '@/lib/terms'

export const requestAppointment = propertyAction
  .limit('writes')
  .schema(
    onProperty.extend({
      purpose: z.enum(APPOINTMENT_PURPOSES),
      day: z.iso.date('Choose a day.').refine((day) => day > today(), 'Choose a day after today.'),
      time: z.iso.time('Choose a time.'),
    }),
  )
  .action(async ({ input: { purpose, day, time }, ctx: { property } }) => {
    await db.insert(appointments).values({ propertyId: property.id, purpose, day, time })
  })

async function settle(property: OpenProperty, id: string, status: 'confirmed' | 'cancelled'): Promise<void> {
  await db.transaction(async (tx) => {
    // The id comes from the browser, so it counts only within the property that was checked.
    const own = and(eq(appointments.id, id), eq(appointments.propertyId, property.id))
    const [changed] = await tx
      .update(appointments)
      .set({ status })
      .where(and(own, ne(appointments.status, 'cancelled')))
      .returning()
    if (!changed) throw new NotFoundError('There is no such open appointment.')
    await notifyBuyer(
      tx,
      property,
      `your appointment on ${formatDay(changed.day)} is ${status}.`,
      '/appointments',
    )
  })
}

const appointment = onProperty.extend({ id: z.uuid() })

export const cancelAppointment = propertyAction
  .limit('writes')
  .schema(appointment)
  .action(async ({ input, ctx }) => settle(ctx.property, input.id, 'cancelled'))

export const confirmAppointment = staffAction
  .schema(appointment)
  .action(async ({ input, ctx }) => settle(ctx.property, input.id, 'confirmed'))
