export default defineAction({ handler: ({ event, input }) => ({ method: event.method, input }) })
