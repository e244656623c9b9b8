'use server'
import { safeReturnPath } from 'headgate'
import { cookies, headers } from 'next/headers'
import { redirect } from 'next/navigation'
import { z } from 'zod'
import { signInAction } from '@/actions/clients'
import { auth } from '@/lib/auth'
import { email, newPassword, password, text } from '@/lib/fields'

/** Where to go afterwards: a path on this site, whatever the form says. */
const returning = z.object({
  next: z
    .string()
    .optional()
    .transform((path) => safeReturnPath(path, '/')),
})

export const signInWithPassword = signInAction
  .schema(returning.extend({ email, password }))
  .action(async ({ input: { next, ...body } }) => {
    const result = await auth.api.signInEmail({ body, headers: await headers() })
    if (!('twoFactorRedirect' in result)) redirect(next)
    // The challenge is in the cookie that the call above has just set.
    await auth.api.sendTwoFactorOTP({ headers: { cookie: String(await cookies()) } })
    redirect(`/login/code?${new URLSearchParams({ next })}`)
  })

export const resendCode = signInAction.schema(z.object({})).action(async () => {
  await auth.api.sendTwoFactorOTP({ headers: await headers() })
})

export const signInWithCode = signInAction
  .schema(
    returning.extend({
      code: z
        .string()
        .trim()
        .regex(/^\d{6}$/, 'Enter the six digits.'),
    }),
  )
  .action(async ({ input: { code, next } }) => {
    await auth.api.verifyTwoFactorOTP({ body: { code }, headers: await headers() })
    redirect(next)
  })

export const sendSignInLink = signInAction.schema(returning.extend({ email })).action(async ({ input }) => {
  const body = { email: input.email, callbackURL: input.next, errorCallbackURL: '/login' }
  await auth.api.signInMagicLink({ body, headers: await headers() })
})

export const signInWithProvider = signInAction
  .schema(returning.extend({ provider: text(50) }))
  .action(async ({ input: { provider, next } }) => {
    const body = { provider, callbackURL: next, errorCallbackURL: '/login' }
    const { url } = await auth.api.signInSocial({ body, headers: await headers() })
    redirect(url ?? '/login')
  })

export const sendPasswordLink = signInAction.schema(z.object({ email })).action(async ({ input }) => {
  await auth.api.requestPasswordReset({ body: input, headers: await headers() })
})

export const choosePassword = signInAction
  .schema(z.object({ token: z.string().max(200), newPassword }))
  .action(async ({ input }) => {
    await auth.api.resetPassword({ body: input, headers: await headers() })
    redirect('/login?password=set')
  })
