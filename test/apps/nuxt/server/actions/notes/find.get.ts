import * as v from 'valibot'

export default defineAction({ input: v.object({ page: v.number() }), handler: ({ input }) => input })
