import * as v from 'valibot'

const SERVER_ONLY = 'a-secret-of-the-server'

export default createActionClient()
  .limit({ name: 'notes', limit: 3, window: '1h' })
  .schema(v.object({ title: v.pipe(v.string(), v.minLength(3, 'Too short')) }))
  .action(({ parsedInput: { title } }) => {
    if (title === 'taken') throw new ConflictError('That title is taken.')
    if (title === 'crash') throw new Error(SERVER_ONLY)
    if (title === 'missing') throw createError({ statusCode: 404, statusMessage: 'No such note' })
    return { title, savedAt: new Date(0) }
  })
