import {
  boolean,
  customType,
  date,
  index,
  integer,
  numeric,
  pgEnum,
  pgTable,
  primaryKey,
  text,
  time,
  timestamp,
  unique,
  uuid,
} from 'drizzle-orm/pg-core'
import { MILESTONE_STATUSES, MILESTONES } from '../lib/terms'
import { user } from './auth-tables'

const bytes = customType<{ data: Uint8Array }>({ dataType: () => 'bytea' })
const money = { precision: 14, scale: 2 }
const common = {
  id: uuid().primaryKey().defaultRandom(),
  createdAt: timestamp({ withTimezone: true }).notNull().defaultNow(),
}

export const milestoneName = pgEnum('milestone_name', MILESTONES)
export const milestoneStatus = pgEnum('milestone_status', MILESTONE_STATUSES)
export const paymentStatus = pgEnum('payment_status', ['reported', 'confirmed', 'rejected'])
export const appointmentStatus = pgEnum('appointment_status', ['requested', 'confirmed', 'cancelled'])

export const properties = pgTable(
  'properties',
  {
    ...common,
    buyerId: text()
      .notNull()
      .references(() => user.id),
    name: text().notNull(),
    location: text().notNull(),
    price: numeric(money).notNull(),
    awaitsAnswer: boolean().notNull().default(false),
  },
  (table) => [index('properties_by_buyer').on(table.buyerId)],
)

/** Whoever may open a property may see the rows that belong to it. */
const propertyId = uuid()
  .notNull()
  .references(() => properties.id, { onDelete: 'cascade' })

export const milestones = pgTable(
  'milestones',
  { propertyId, name: milestoneName().notNull(), status: milestoneStatus().notNull().default('waiting') },
  (table) => [primaryKey({ columns: [table.propertyId, table.name] })],
)

export const constructionUpdates = pgTable(
  'construction_updates',
  { ...common, propertyId, percent: integer().notNull(), note: text().notNull() },
  (table) => [index('construction_updates_by_property').on(table.propertyId)],
)

export const payments = pgTable(
  'payments',
  {
    ...common,
    propertyId,
    amount: numeric(money).notNull(),
    reference: text().notNull(),
    status: paymentStatus().notNull().default('reported'),
  },
  (table) => [unique('payments_once').on(table.propertyId, table.reference)],
)

export const documents = pgTable(
  'documents',
  { ...common, propertyId, name: text().notNull(), type: text().notNull(), content: bytes().notNull() },
  (table) => [index('documents_by_property').on(table.propertyId)],
)

export const messages = pgTable(
  'messages',
  {
    ...common,
    propertyId,
    authorId: text()
      .notNull()
      .references(() => user.id),
    body: text().notNull(),
  },
  (table) => [index('messages_by_property').on(table.propertyId)],
)

export const appointments = pgTable(
  'appointments',
  {
    ...common,
    propertyId,
    purpose: text().notNull(),
    day: date().notNull(),
    time: time().notNull(),
    status: appointmentStatus().notNull().default('requested'),
  },
  (table) => [index('appointments_by_property').on(table.propertyId)],
)

export const notifications = pgTable(
  'notifications',
  {
    ...common,
    userId: text()
      .notNull()
      .references(() => user.id, { onDelete: 'cascade' }),
    text: text().notNull(),
    path: text().notNull(),
    read: boolean().notNull().default(false),
  },
  (table) => [index('notifications_by_user').on(table.userId)],
)

/** The demo's mail. */
export const inbox = pgTable('inbox', {
  ...common,
  to: text().notNull(),
  subject: text().notNull(),
  text: text().notNull(),
})
