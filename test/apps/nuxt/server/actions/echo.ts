export default defineAction({
  handler({ input }) {
    handlerRuns.count++
    return input
  },
})
