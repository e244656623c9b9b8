'use server'

import { ConflictError, createActionClient, defineAction, rateLimitMiddleware } from 'headgate/actions'
import { guardAction } from 'headgate/next'
import { revalidatePath } from 'next/cache'
import { notFound, redirect } from 'next/navigation'
import * as v from 'valibot'
import { gate } from './gate.js'
import { notes } from './notes.js'

const client = createActionClient({ gate })
const name = v.pipe(v.string(), v.minLength(2, 'Too short'))

export const greet = client
  .schema(v.object({ name }))
  .limit('mail')
  .action(async ({ input }) => `Hello, ${input.name}`)

export const whoAmI = client.require('user').action(async ({ ctx }) => ctx.user.id)

export const once = defineAction({
  middleware: [rateLimitMiddleware({ limit: 1 })],
  handler: async () => 'first',
})

export const leave = client.limit({ limit: 50, window: '1h' }).action(async () => redirect('/done'))

export const missing = client.action(async () => notFound())

export const crash = client.action(async () => {
  throw new Error('the password is hunter2')
})

export async function plain() {
  const { error, user } = await guardAction(gate, {
    require: 'user',
    limit: { name: 'plain', limit: 1, window: '1h', by: 'user' },
  })
  return error ? { error } : { data: user.id }
}

export const addNote = client.schema(v.string()).action(async ({ input }) => {
  if (input === 'bad') throw new ConflictError('Not that one.')
  notes.push(input)
  revalidatePath('/notes')
})

export const register = client
  .schema(
    v.object({
      name,
      address: v.object({ floor: v.number() }),
      tags: v.array(v.string()),
      agree: v.optional(v.boolean(), false),
      photo: v.optional(v.file()),
    }),
  )
  .limit({ limit: 3, window: '1h' })
  .action(async ({ input }) => ({ ...input, photo: await input.photo?.text() }))
