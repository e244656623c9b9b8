import * as v from 'valibot'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod3'
import {
  type ActionFailure,
  callAction,
  createActionClient,
  defineAction,
  defineMiddleware,
  type InferActionData,
  type InferActionInput,
  rateLimitMiddleware,
  returnValidationErrors,
} from '../../../src/actions/index.ts'
import { createGate } from '../../../src/index.ts'

type Member = { id: string; team: string }
const gate = createGate({ identify: (): Member | null => null })
const client = createActionClient({ gate })
const schema = z.object({ email: z.string(), age: z.string().transform(Number) })
const withDb = defineMiddleware(({ next }) => next({ ctx: { db: 'db' as const } }))

export const save = client
  .use(withDb)
  .require('user')
  .use(({ next, ctx }) => next({ ctx: { team: ctx.user.team } }))
  .use(rateLimitMiddleware({ limit: 1, keyFn: ({ ctx }) => ctx.team }))
  .use(rateLimitMiddleware({ limit: 1 }))
  .use(async ({ next }) => next())
  .schema(schema)
  .limit({ limit: 1, window: '1m', by: ['ip', ({ input }) => input.email] })
  .require(({ user, input }) => user?.team === input.email)
  .action(async ({ parsedInput, input, ctx }) => {
    expectTypeOf(parsedInput).toEqualTypeOf<{ email: string; age: number }>()
    expectTypeOf(ctx).toEqualTypeOf<{ db: 'db'; user: Member; team: string }>()
    // @ts-expect-error: no such field
    if (input.age < 0) returnValidationErrors(schema, { name: 'Taken' })
    if (input.age < 1) returnValidationErrors(schema, { email: 'Taken' })
    return { id: 1 }
  })

expectTypeOf<InferActionInput<typeof save>>().toEqualTypeOf<{ email: string; age: string }>()
expectTypeOf<InferActionData<typeof save>>().toEqualTypeOf<{ id: number }>()

const result = await save({ email: '', age: '' })
if (result.error) expectTypeOf(result.error).toEqualTypeOf<ActionFailure>()
else if (result.validationErrors)
  expectTypeOf(result.validationErrors.email).toEqualTypeOf<string[] | undefined>()
else expectTypeOf(result.data).toEqualTypeOf<{ id: number }>()
// @ts-expect-error: not narrowed
result.data.id
expectTypeOf((await save(new FormData())).data).toEqualTypeOf<{ id: number } | undefined>()
// @ts-expect-error: the schema takes text
save({ email: '', age: 1 })
// @ts-expect-error: the input is needed
save()
// @ts-expect-error: wrong input
callAction(save, { email: 1 })
callAction(save, { email: '', age: '' }, { user: { id: 'ada', team: 'red' } })
// @ts-expect-error: no such field
client.schema(schema).limit({ limit: 1, window: '1m', by: ({ input }) => input.name })

client.action(() => 1)()
// @ts-expect-error: nothing has put a user there
client.action(({ ctx }) => ctx.user)
client.require('public').action(({ ctx }) => expectTypeOf(ctx.user).toEqualTypeOf<Member | null>())
client.require({ role: ['a', 'b'] }).action(({ ctx }) => expectTypeOf(ctx.user).toEqualTypeOf<Member>())
client.schema(z3.object({ n: z3.number() })).action(({ input }) => expectTypeOf(input.n).toBeNumber())
client.schema(v.object({ n: v.number() })).action(({ input }) => expectTypeOf(input.n).toBeNumber())

const needsTeam = defineMiddleware<{ size: number }, { team: string }>(({ next, ctx }) =>
  next({ ctx: { size: ctx.team.length } }),
)
// @ts-expect-error: the context has no team
client.use(needsTeam)

const shaped = client.outputSchema(z.object({ at: z.date().transform(String) }))
expectTypeOf((await shaped.action(() => ({ at: new Date() }))()).data).toEqualTypeOf<
  { at: string } | undefined
>()
// @ts-expect-error: does not fit the output schema
shaped.action(() => ({ at: 1 }))

const defined = defineAction({
  gate,
  input: schema,
  require: 'user',
  limit: { limit: 1, window: '1m', by: ({ input }) => input.email },
  middleware: [withDb, rateLimitMiddleware({ limit: 1 }), ({ next }) => next({ ctx: { at: 1 } })],
  handler: ({ input, ctx }) => {
    expectTypeOf(ctx).toEqualTypeOf<{ db: 'db'; at: number; user: Member }>()
    return input.age
  },
})
expectTypeOf<InferActionData<typeof defined>>().toBeNumber()
// @ts-expect-error: wrong input
defined({ email: '' })
defineAction({
  gate,
  input: schema,
  require: ({ input }) => input.age > 1,
  handler: ({ ctx }) => expectTypeOf(ctx.user).toEqualTypeOf<Member | null>(),
})
defineAction({ handler: () => 1 })()
