// The tables that Better Auth expects, with the portal's role and status added to the user.
import { boolean, index, integer, pgEnum, pgTable, text, timestamp } from 'drizzle-orm/pg-core'
import { ACCOUNT_STATUSES, ROLES } from '../lib/terms'

const zoned = { withTimezone: true }
const common = {
  id: text()
    .primaryKey()
    .$defaultFn(() => crypto.randomUUID()),
  createdAt: timestamp(zoned).notNull().defaultNow(),
  updatedAt: timestamp(zoned).notNull().defaultNow(),
}

export const role = pgEnum('role', ROLES)
export const accountStatus = pgEnum('account_status', ACCOUNT_STATUSES)

export const user = pgTable('users', {
  ...common,
  name: text().notNull(),
  email: text().notNull().unique(),
  emailVerified: boolean().notNull().default(false),
  image: text(),
  twoFactorEnabled: boolean().notNull().default(false),
  role: role().notNull().default('buyer'),
  status: accountStatus().notNull().default('pending'),
})

const ofUser = {
  ...common,
  userId: text()
    .notNull()
    .references(() => user.id, { onDelete: 'cascade' }),
}

export const session = pgTable(
  'sessions',
  {
    ...ofUser,
    token: text().notNull().unique(),
    expiresAt: timestamp(zoned).notNull(),
    ipAddress: text(),
    userAgent: text(),
  },
  (table) => [index('sessions_by_user').on(table.userId)],
)

/** A password, or a link to a provider. */
export const account = pgTable(
  'credentials',
  {
    ...ofUser,
    accountId: text().notNull(),
    providerId: text().notNull(),
    password: text(),
    accessToken: text(),
    refreshToken: text(),
    idToken: text(),
    accessTokenExpiresAt: timestamp(zoned),
    refreshTokenExpiresAt: timestamp(zoned),
    scope: text(),
  },
  (table) => [index('credentials_by_user').on(table.userId)],
)

export const verification = pgTable(
  'verifications',
  { ...common, identifier: text().notNull(), value: text().notNull(), expiresAt: timestamp(zoned).notNull() },
  (table) => [index('verifications_by_identifier').on(table.identifier)],
)

export const twoFactor = pgTable('two_factors', {
  ...ofUser,
  secret: text().notNull(),
  backupCodes: text().notNull(),
  verified: boolean().default(true),
  failedVerificationCount: integer().default(0),
  lockedUntil: timestamp(zoned),
})
