// Every action starts from one of these, and adds its own limit and schema.
import { createActionClient, NotFoundError } from 'headgate/actions'
import { authErrors } from 'headgate/auth/better-auth'
import { refresh } from 'next/cache'
import { z } from 'zod'
import { gate } from '@/lib/auth'
import { openProperty } from '@/lib/data/access'
import { STAFF_ROLES } from '@/lib/terms'

const client = createActionClient({ gate, maxInputBytes: 8 * 1024 * 1024 }).use(authErrors)

export const signInAction = client.limit('sign-in')

export const userAction = client.require('user').use(async ({ next }) => {
  const result = await next()
  if ('data' in result) refresh()
  return result
})

/** The input of an action on a property. */
export const onProperty = z.object({ propertyId: z.uuid() })

/** The ownership check: the handler runs only if the caller may open the property, and finds it in `ctx`. */
export const propertyAction = userAction.use(async ({ ctx, clientInput, next }) => {
  const property = await openProperty(ctx.user, onProperty.safeParse(clientInput).data?.propertyId)
  if (!property) throw new NotFoundError('There is no such property.')
  return next({ ctx: { property } })
})

export const staffAction = propertyAction.require({ role: STAFF_ROLES }).limit('staff')

export const adminAction = userAction.require({ role: 'admin' }).limit('staff')
