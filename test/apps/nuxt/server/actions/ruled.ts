export default defineAction({ handler: () => 'done' })
