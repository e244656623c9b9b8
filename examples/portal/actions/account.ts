'use server'
// These act on the caller's own account, and take no id.
import { eq } from 'drizzle-orm'
import { headers } from 'next/headers'
import { redirect } from 'next/navigation'
import { z } from 'zod'
import { userAction } from '@/actions/clients'
import { db } from '@/db'
import { notifications } from '@/db/tables'
import { auth } from '@/lib/auth'
import { newPassword, password } from '@/lib/fields'

export const changePassword = userAction
  .limit('account')
  .schema(z.object({ currentPassword: password, newPassword }))
  .action(async ({ input }) => {
    await auth.api.changePassword({ body: { ...input, revokeOtherSessions: true }, headers: await headers() })
  })

export const setSecondFactor = userAction
  .limit('account')
  .schema(z.object({ password, turn: z.enum(['on', 'off']) }))
  .action(async ({ input: { password, turn } }) => {
    if (turn === 'off') await auth.api.disableTwoFactor({ body: { password }, headers: await headers() })
    else await auth.api.enableTwoFactor({ body: { password, method: 'otp' }, headers: await headers() })
  })

export const markNotificationsRead = userAction
  .limit('writes')
  .schema(z.object({}))
  .action(async ({ ctx }) => {
    await db.update(notifications).set({ read: true }).where(eq(notifications.userId, ctx.user.id))
  })

export const signOut = userAction
  .limit('writes')
  .schema(z.object({}))
  .action(async () => {
    await auth.api.signOut({ headers: await headers() })
    redirect('/login')
  })
