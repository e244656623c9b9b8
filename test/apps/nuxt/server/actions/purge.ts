export default createActionClient()
  .require({ role: 'admin' })
  .action(({ ctx }) => ({ by: ctx.user.id, role: ctx.user.role }))
