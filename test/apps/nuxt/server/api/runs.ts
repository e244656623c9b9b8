export default defineEventHandler(() => ({ runs: handlerRuns.count }))
