export default defineAction({
  require: { role: 'admin' },
  handler: ({ ctx }) => ({ by: ctx.user.id, role: ctx.user.role }),
})
