import { useActionState } from 'react'
import { expectTypeOf } from 'vitest'
import { type Guarded, guardAction } from '../../../src/adapters/next/index.ts'
import { useAction, useOptimisticAction } from '../../../src/client/react/index.ts'
import { save } from './actions.ts'

async function plain(input: { id: number }) {
  const { error, user } = await guardAction({ identify: () => ({ id: 1, team: 'red' }) }, { require: 'user' })
  if (error) return { error }
  return { data: user.team.repeat(input.id) }
}
expectTypeOf(await guardAction({}, { limit: 'api' })).toExtend<Guarded<{ id: string | number } | null>>()

export function Component() {
  const { execute, executeAsync, data, validationErrors } = useAction(save, {
    onSuccess: (call) => expectTypeOf(call.data).toEqualTypeOf<{ id: number }>(),
  })
  expectTypeOf(data).toEqualTypeOf<{ id: number } | undefined>()
  expectTypeOf(validationErrors?.email).toEqualTypeOf<string[] | undefined>()
  executeAsync({ email: '', age: '' }).then((result) => expectTypeOf(result.data).toEqualTypeOf(data))
  // @ts-expect-error: wrong input
  execute({ email: 1 })
  // @ts-expect-error: no such field
  validationErrors?.name

  const own = useAction(plain)
  expectTypeOf(own.data).toEqualTypeOf<string | undefined>()
  // @ts-expect-error: wrong input
  own.execute({ id: '' })

  const { optimisticState } = useOptimisticAction(save, {
    currentState: ['a'],
    updateFn: (emails, input) => [...emails, input.email],
  })
  expectTypeOf(optimisticState).toEqualTypeOf<string[]>()

  const [result, submit] = useActionState(save, null)
  expectTypeOf(result?.data).toEqualTypeOf(data)
  return [
    <form key="hook" action={execute} />,
    <form key="state" action={submit} />,
    <form key="bare" action={save} />,
  ]
}
