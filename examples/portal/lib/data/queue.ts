import { and, eq, inArray, type SQL } from 'drizzle-orm'
import { db } from '@/db'
import { appointments, payments, properties } from '@/db/tables'
import { visibleTo } from '@/lib/data/access'
import type { Viewer } from '@/lib/terms'

export interface Queue {
  title: string
  tab: string
  waiting: { id: string; name: string }[]
}

/** The properties on which staff have something to do. */
export async function queuesFor(viewer: Viewer): Promise<Queue[]> {
  const { id, name } = properties
  const matching = (condition: SQL): Promise<Queue['waiting']> =>
    db
      .select({ id, name })
      .from(properties)
      .where(and(visibleTo(viewer), condition))
      .orderBy(name)
  const reported = db
    .select({ id: payments.propertyId })
    .from(payments)
    .where(eq(payments.status, 'reported'))
  const requested = db
    .select({ id: appointments.propertyId })
    .from(appointments)
    .where(eq(appointments.status, 'requested'))
  return [
    {
      title: 'Messages to answer',
      tab: 'messages',
      waiting: await matching(eq(properties.awaitsAnswer, true)),
    },
    { title: 'Payments to check', tab: 'payments', waiting: await matching(inArray(id, reported)) },
    {
      title: 'Appointments to confirm',
      tab: 'appointments',
      waiting: await matching(inArray(id, requested)),
    },
  ]
}
