// Never run: a test type-checks it against the types that the module generates.
import { notesCreate, notesFind, purge, sendMail } from '#actions'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false

const create = useAction(notesCreate, { onSuccess: ({ data }) => data.title.toUpperCase() })
const { data: purged } = useAction(purge)
const { data: sent, execute: send } = useAction(sendMail)

export const inferred: [
  Same<typeof create.data.value, { title: string; savedAt: string } | undefined>,
  Same<typeof purged.value, { by: string; role: string } | undefined>,
  Same<typeof sent.value, string | undefined>,
] = [true, true, true]

send()
create.execute({ title: 'A note' })
// @ts-expect-error a title is text
create.execute({ title: 1 })
// @ts-expect-error the input is required
create.execute()
// @ts-expect-error there is no such field
create.validationErrors.value?.body
// @ts-expect-error a page is a number
useAction(notesFind).execute({ page: '2' })

useOptimisticAction(notesCreate, {
  currentState: ref(['first']),
  updateFn: (titles, { title }) => [...titles, title],
}).optimisticState.value satisfies string[]
